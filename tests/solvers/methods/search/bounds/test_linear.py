"""The simplex method against HiGHS, and the linear bound against enumeration."""

from random import Random

import numpy as np
import pulp
import pytest

import chorebench as cb
from chorebench.models.criteria import CRITERIA
from chorebench.models.formulations import build_model
from chorebench.models.problem import Problem
from chorebench.solvers.methods.kernels.problem import max_rows
from chorebench.solvers.methods.search.bounds import inverse
from chorebench.solvers.methods.search.bounds.basis import new_basis, new_simplex, reset_basis
from chorebench.solvers.methods.search.bounds.point import new_point
from chorebench.solvers.methods.search.bounds.safe import fix_by_reduced_costs, safe_bound
from chorebench.solvers.methods.search.bounds.simplex import relax
from chorebench.solvers.methods.search.node import UNDECIDED
from parts import Parts, all_cases, at_most, cases, new_control


def relaxed(parts):
    capacity = max_rows(parts.n)
    basis = new_basis(parts.m, capacity)
    lp = new_simplex(parts.problem, capacity, new_control())
    reset_basis(parts.problem, basis)
    point = new_point(parts.n, parts.m + capacity)
    with np.errstate(all="ignore"):
        return relax(parts.problem, parts.node, basis, lp, point, parts.n + 1.0, 999), basis, lp


def test_the_inverse_and_its_updates_against_numpy():
    rng = np.random.default_rng(0)
    for size in range(1, 8):
        matrix, kept, found = rng.normal(size=(size + 1, size + 1)), np.zeros((9, 9)), np.zeros(9)
        kept[:size, :size], place, row = matrix[:size, :size], *rng.integers(size + 1, size=2)
        assert inverse.invert(kept, np.zeros(size, int), size)
        assert kept[:size, :size] == pytest.approx(np.linalg.inv(matrix[:size, :size]))
        inverse.border(kept, matrix[size, :size])
        for at, column in (size, matrix[:, size]), (place, np.eye(size + 1)[row]):
            inverse.solve(kept, column, found)
            assert inverse.replace_column(kept, at, found[: size + 1])
            matrix[:, at] = column
            assert kept[: size + 1, : size + 1] == pytest.approx(np.linalg.inv(matrix))
        inverse.drop_slack(kept, size + 1, place, row)
        matrix[row] = matrix[size]
        matrix[:, place] = matrix[:, size]
        assert kept[:size, :size] == pytest.approx(np.linalg.inv(matrix[:size, :size]))
    assert not inverse.invert(np.ones((2, 2)), np.zeros(2, int), 2)


@pytest.mark.parametrize("fairness", ["eq1", "ef1", "prop1"])
def test_the_simplex_method_against_highs(fairness):
    raised = 0
    for seed in range(10):
        instance = cb.generate("skewed", 4, 14, seed)
        model = build_model(Problem(instance, CRITERIA[fairness]), "compact")
        costs = instance.float_costs()
        model.minimise([(x, costs[i][o]) for i, row in enumerate(model.x) for o, x in row.items()])
        model.program.solve(pulp.HiGHS(msg=False, solve_relaxation=True))
        expected = model.program.solverModel.getObjectiveValue()
        parts = Parts(instance.raw_costs, fairness)
        parts.node.owner[:], parts.node.held["removed"] = UNDECIDED, -1
        assert relaxed(parts)[0] == pytest.approx(expected, abs=1e-7)
        raised += expected > cb.unconstrained_cost(instance) + 1e-6
    assert raised >= 3


def test_the_bound_and_its_fixing_keep_the_optimum():
    for case in all_cases():
        for fixed in (0, 2, 9):
            parts = Parts(case.rows, case.fairness)
            assert parts.narrow(case.fair[0][:fixed])
            bound, _, lp = relaxed(parts)
            assert at_most(bound, case.optimum)
            fix_by_reduced_costs(
                parts.node, lp.priced, float(case.optimum) - bound + parts.problem.margin
            )
            assert parts.allows(case.fair[0])


@pytest.mark.parametrize("scale", [1, 1e308, np.inf])
def test_any_multipliers_give_a_true_bound(scale):
    rng = Random(0)
    for case in cases("plain", 54):
        parts = Parts(case.rows, case.fairness)
        assert parts.narrow()
        _, basis, lp = relaxed(parts)
        for owner in case.fair[:4]:
            parts = Parts(case.rows, case.fairness)
            assert parts.narrow(owner)
            multipliers = np.array([scale * rng.uniform(-1, 1) for _ in basis.rows])
            with np.errstate(all="ignore"):
                bound = safe_bound(
                    parts.problem,
                    parts.node,
                    basis.rows,
                    multipliers,
                    basis.size[0],
                    lp.priced,
                )
            assert at_most(bound, case.prices[owner])
