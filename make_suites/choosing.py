"""Choosing instances that differ: in their tables, and in which methods find them hard."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import islice

import numpy as np
from scipy.stats import rankdata

import chorebench as cb
from make_suites.notebook import ByCriterion, Notebook
from make_suites.solving import solved

# These are the usual polynomial algorithms, by kind and criterion.
ALGORITHMS = {
    "chores": {"eqx": "greedy-eqx", "eq1": "algorithm1", "ef1": "round-robin"},
    "goods": {"eqx": "greedy-eq1", "eq1": "greedy-eq1", "ef1": "round-robin"},
}


def table_features(instance: cb.Instance) -> list[float]:
    table = np.array(instance.float_costs())
    distinct_costs = float(np.mean([len(set(row)) for row in instance.weights]))
    share_of_zeros = float((table == 0).mean())
    largest_to_mean = float(table.max(axis=1).mean()) * instance.m
    disagreement = float(np.abs(table - table.mean(axis=0)).sum()) / instance.n
    return [
        instance.n,
        instance.m,
        instance.m / instance.n,
        distinct_costs / instance.m,  # This is small where there are many ties.
        share_of_zeros,
        largest_to_mean,
        disagreement,
    ]


def search_features(instance: cb.Instance, by_auto: ByCriterion) -> list[float]:
    """For each criterion: what it costs, how far `auto` searched, and how much that left open."""
    if instance.kind == "chores":
        unconstrained = cb.unconstrained_cost(instance)
    else:
        unconstrained = cb.unconstrained_welfare(instance)
    features = []
    for best in by_auto.values():
        value = Fraction(best["value"] or 0)
        left_open = abs(value - Fraction(best["bound"])) if best["status"] == "feasible" else 0
        features += [float(abs(value - unconstrained)), best["nodes"], float(left_open)]
    return features


def algorithm_features(
    instance: cb.Instance, by_auto: ByCriterion, notebook: Notebook, seconds: float
) -> list[float]:
    """These are the gaps of the usual algorithms, each without and with polishing."""
    calls = []
    best_values = []
    for fairness, algorithm in ALGORITHMS[instance.kind].items():
        for solver in (algorithm, f"{algorithm}+polish"):
            calls.append((instance, fairness, solver, seconds))
            best_values.append(Fraction(by_auto[fairness]["value"]))
    values = [Fraction(answer["value"]) for answer in notebook.results(solved, calls)]
    return [float(abs(value - best)) for value, best in zip(values, best_values)]


def most_different_first(
    instances: Sequence[cb.Instance], features: Sequence[Sequence[float]]
) -> list[cb.Instance]:
    """Start with the most ordinary instance, and go on with the farthest from all before it.

    Features count by their ranks, so that none of them dominates.
    """
    ranks = rankdata(features, axis=0)
    from_the_middle = np.abs(ranks - ranks.mean(axis=0)).sum(axis=1)
    order = [int(from_the_middle.argmin())]
    from_the_nearest = np.full(len(instances), np.inf)
    while len(order) < len(instances):
        from_the_last = np.linalg.norm(ranks - ranks[order[-1]], axis=1)
        from_the_nearest = np.minimum(from_the_nearest, from_the_last)
        from_the_nearest[order] = -1  # None is taken twice.
        order.append(int(from_the_nearest.argmax()))
    return [instances[position] for position in order]


def ordered(
    instances: Sequence[cb.Instance], criteria: Sequence[str], notebook: Notebook, seconds: float
) -> list[cb.Instance]:
    """Measure them with this limit on each solve, and put the most different first."""
    found = notebook.by_criterion(solved, instances, criteria, "auto", seconds)
    features = []
    for instance, by_auto in zip(instances, found):
        own = table_features(instance)
        own += search_features(instance, by_auto)
        own += algorithm_features(instance, by_auto, notebook, seconds)
        features.append(own)
    return most_different_first(instances, features)


def first_accepted(
    count: int,
    candidates: Iterator[cb.Instance],
    settle: Callable[[list[cb.Instance]], list[ByCriterion]],
    accept: Callable[[ByCriterion], bool],
) -> list[cb.Instance]:
    """Settling is slow, so each batch has just as many candidates as are still needed."""
    kept: list[cb.Instance] = []
    while batch := list(islice(candidates, count - len(kept))):
        for instance, found in zip(batch, settle(batch)):
            if accept(found):
                kept.append(instance)
    return kept
