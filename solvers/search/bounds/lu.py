"""Dense LU factors of the small, mostly empty working basis."""

from chorebench.solvers.kernels.compiling import kernel
from chorebench.solvers.kernels.problem import Array


@kernel
def factorise(matrix: Array, swaps: Array, size: int) -> bool:
    """In place, with row pivoting. False if the matrix is as good as singular."""
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            if abs(matrix[row, column]) > abs(matrix[pivot, column]):
                pivot = row
        if not abs(matrix[pivot, column]) > 1e-13:
            return False
        swaps[column] = pivot
        for k in range(size if pivot != column else 0):
            matrix[column, k], matrix[pivot, k] = matrix[pivot, k], matrix[column, k]
        for row in range(column + 1, size):
            if matrix[row, column] != 0:
                times = matrix[row, column] = matrix[row, column] / matrix[column, column]
                for k in range(column + 1, size):
                    matrix[row, k] -= times * matrix[column, k]
    return True


@kernel
def solve(matrix: Array, swaps: Array, size: int, vector: Array) -> None:
    for row in range(size):
        vector[row], vector[swaps[row]] = vector[swaps[row]], vector[row]
    for row in range(size):
        value = vector[row]
        for k in range(row):
            value -= matrix[row, k] * vector[k]
        vector[row] = value
    for row in range(size - 1, -1, -1):
        value = vector[row]
        for k in range(row + 1, size):
            value -= matrix[row, k] * vector[k]
        vector[row] = value / matrix[row, row]


@kernel
def solve_transposed(matrix: Array, swaps: Array, size: int, vector: Array) -> None:
    for row in range(size):
        if vector[row] != 0:
            value = vector[row] = vector[row] / matrix[row, row]
            for k in range(row + 1, size):
                vector[k] -= matrix[row, k] * value
    for row in range(size - 1, -1, -1):
        value = vector[row]
        for k in range(row if value != 0 else 0):
            vector[k] -= matrix[row, k] * value
    for row in range(size - 1, -1, -1):
        vector[row], vector[swaps[row]] = vector[swaps[row]], vector[row]
