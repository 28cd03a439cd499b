"""The dense inverse of the small working basis. It is the top left corner of a larger array."""

from chorebench.solvers.methods.kernels.compiling import in_any_order, kernel
from chorebench.solvers.methods.kernels.problem import Array, add_times

SINGULAR = 1e-11  # a column with no larger pivot makes the matrix as good as singular
NEGLIGIBLE = 1e-13  # a smaller multiple of a row is not worth adding to another
MAX_GROWTH = 1e6  # an update that scales a row by more loses too many digits


@kernel
def invert(matrix: Array, swaps: Array, size: int) -> bool:
    """Invert it in place, by Gauss-Jordan elimination with row pivoting. False if singular."""
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            if abs(matrix[row, column]) > abs(matrix[pivot, column]):
                pivot = row
        if not abs(matrix[pivot, column]) > SINGULAR:
            return False
        swaps[column] = pivot
        line = matrix[column, :size]
        if pivot != column:
            for k in range(size):
                line[k], matrix[pivot, k] = matrix[pivot, k], line[k]

        # The column becomes a unit vector, so its place can hold that of the inverse.
        scale = 1 / line[column]
        line[column] = 1.0
        for k in range(size):
            line[k] *= scale
        for row in range(size):
            times = matrix[row, column]
            if times != 0 and row != column:
                matrix[row, column] = 0.0
                add_times(-times, line, matrix[row])

    # Each swap of two rows of the matrix is a swap of two columns of its inverse.
    for column in range(size - 1, -1, -1):
        other = swaps[column]
        if other != column:
            for row in range(size):
                matrix[row, column], matrix[row, other] = matrix[row, other], matrix[row, column]
    return True


@in_any_order
def squared_length(vector: Array) -> float:
    total = 0.0
    for k in range(len(vector)):
        total += vector[k] * vector[k]
    return total


@in_any_order
def solve(inverse: Array, right: Array, solution: Array) -> None:
    for row in range(len(right)):
        line = inverse[row]
        total = 0.0
        for k in range(len(right)):
            total += line[k] * right[k]
        solution[row] = total


@kernel
def solve_transposed(inverse: Array, right: Array, solution: Array) -> None:
    size = len(right)
    for k in range(size):
        solution[k] = 0.0
    for row in range(size):
        if right[row] != 0:
            add_times(right[row], inverse[row, :size], solution)


@kernel
def border(inverse: Array, row: Array) -> None:
    """The basis gets one more row, and that row's slack as its last column."""
    size = len(row)
    solve_transposed(inverse, row, inverse[size])
    for k in range(size):
        inverse[size, k] = -inverse[size, k]
        inverse[k, size] = 0.0
    inverse[size, size] = 1.0


@kernel
def replace_column(inverse: Array, place: int, solution: Array) -> bool:
    """The basis gets a new column at this place, for which `solve` has given this solution.

    False if the inverse is then not to be relied on.
    """
    line = inverse[place, : len(solution)]
    scale = 1 / solution[place]
    for k in range(len(line)):
        line[k] *= scale
    for row in range(len(line)):
        if row != place and abs(solution[row]) > NEGLIGIBLE:
            add_times(-solution[row], line, inverse[row])
    return abs(scale) < MAX_GROWTH


@kernel
def drop_slack(inverse: Array, size: int, place: int, row: int) -> None:
    """The row goes, with its slack at that place. The last row and column fill the gaps."""
    for k in range(size):
        inverse[place, k] = inverse[size - 1, k]
    for k in range(size - 1):
        inverse[k, row] = inverse[k, size - 1]
