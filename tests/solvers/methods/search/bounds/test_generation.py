"""Column generation reaches the LP over all bundles, as HiGHS solves it."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

import chorebench as cb
from chorebench.models.criteria import CRITERIA
from chorebench.solvers.methods.kernels.problem import HIGH, LEVEL, LOW, REST
from chorebench.solvers.methods.search.bounds import generation
from chorebench.solvers.methods.search.bounds.master import new_master
from chorebench.solvers.methods.search.node import forbid
from parts import Parts, new_control


def over_all_bundles(parts, fairness):
    n, m, limit, columns, loads = parts.n, parts.m, parts.node.limit, [], []
    for agent, row in enumerate(parts.problem.cost):
        allowed = np.flatnonzero(parts.node.allowed[agent])
        for bundle in (list(b) for size in range(m) for b in combinations(allowed, size)):
            fits = limit[LOW, agent] <= row[bundle].sum() <= limit[HIGH, agent]
            if (
                fits
                and CRITERIA[fairness].removal.rest(list(row[bundle]))
                <= limit[HIGH, REST * n + agent]
            ):
                columns.append(np.isin(np.arange(m + n), [*bundle, m + agent]))
                loads.append(row[bundle].sum())
    return linprog(loads, A_eq=np.transpose(columns), b_eq=np.ones(m + n)).fun


@pytest.mark.parametrize("fairness", ["eqx", "eq1"])
def test_from_scratch_and_from_the_parents_basis(fairness, monkeypatch):
    monkeypatch.setattr(generation, "TAIL", 1e-9)
    monkeypatch.setattr(generation, "MAX_ROUNDS", 1000)
    raised = 0
    for seed in range(4):
        instance = cb.generate("uniform", 3, 8, seed)
        parts, master = Parts(instance.raw_costs, fairness), new_master(11, 3)
        owner = cb.solve(instance, fairness, "brute-force").owner
        level = min(parts.problem.cost[i, np.equal(owner, i)].sum() for i in range(3))
        parts.node.limit[:, LEVEL * 3] = level - 0.01, level + 0.01
        for item in range(3):
            forbid(parts.node, (owner[item] + 1) % 3, item)
            assert parts.narrow()
            pricing, sack = parts.pricing(parts.problem.cost.min(axis=0))
            where = parts.problem, parts.node, pricing, sack, master
            bound = generation.generate_columns(*where, np.empty(8), 4.0, new_control())
            assert bound == pytest.approx(over_all_bundles(parts, fairness), abs=1e-6)
            raised += bound > cb.unconstrained_cost(instance) + 1e-3
    assert raised > 3
