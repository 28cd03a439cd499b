"""Choosing instances that differ: in their tables, and in which methods find them hard."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product

import numpy as np
from scipy.stats import rankdata

import chorebench as cb
from make_suites.notebook import Notebook
from make_suites.solving import Solved, solved

# For each kind and criterion, the usual polynomial algorithm.
ALGORITHMS = {
    "chores": {"eqx": "greedy-eqx", "eq1": "algorithm1", "ef1": "round-robin"},
    "goods": {"eqx": "greedy-eq1", "eq1": "greedy-eq1", "ef1": "round-robin"},
}


def table_features(instance: cb.Instance) -> list[float]:
    table = np.array(instance.float_costs())
    return [
        instance.n,
        instance.m,
        instance.m / instance.n,
        float(np.mean([len(set(row)) for row in instance.weights])) / instance.m,  # few, if ties
        float((table == 0).mean()),
        float(table.max(axis=1).mean()) * instance.m,  # how far the largest item stands out
        float(np.abs(table - table.mean(axis=0)).sum()) / instance.n,  # how far agents disagree
    ]


def method_features(
    instance: cb.Instance, by_auto: dict[str, Solved], notebook: Notebook, seconds: float
) -> list[float]:
    """What fairness costs, how hard `auto` had to search, and how far the algorithms are off."""
    free = cb.unconstrained_cost if instance.kind == "chores" else cb.unconstrained_welfare
    features = []
    for best in by_auto.values():
        value = Fraction(best["value"] or 0)
        unsettled = abs(value - Fraction(best["bound"])) if best["status"] == "feasible" else 0
        features += [float(abs(value - free(instance))), best["nodes"], float(unsettled)]
    pairs = list(product(ALGORITHMS[instance.kind].items(), ("", "+polish")))
    calls = [(instance, fairness, name + polish, seconds) for (fairness, name), polish in pairs]
    for (_, fairness, *_), own in zip(calls, notebook.results(solved, calls)):
        features.append(float(abs(Fraction(own["value"]) - Fraction(by_auto[fairness]["value"]))))
    return features


def most_different_first(
    instances: Sequence[cb.Instance], features: Sequence[Sequence[float]]
) -> list[cb.Instance]:
    """Each is the farthest from all before it. Features count by their ranks, so none dominates."""
    ranks = rankdata(features, axis=0)
    order = [int(np.abs(ranks - ranks.mean(axis=0)).sum(axis=1).argmin())]
    nearest = np.full(len(instances), np.inf)
    while len(order) < len(instances):
        nearest = np.minimum(nearest, np.linalg.norm(ranks - ranks[order[-1]], axis=1))
        nearest[order] = -1
        order.append(int(nearest.argmax()))
    return [instances[k] for k in order]


def ordered(
    instances: Sequence[cb.Instance], criteria: Sequence[str], notebook: Notebook, seconds: float
) -> list[cb.Instance]:
    """Measure them with this limit on each solve, and put the most different first."""
    found = iter(notebook.results(solved, product(instances, criteria, ["auto"], [seconds])))
    features = [
        table_features(each)
        + method_features(each, {name: next(found) for name in criteria}, notebook, seconds)
        for each in instances
    ]
    return most_different_first(instances, features)
