"""Theorem 3, Observation 1 and Lemmas 1 and 2, on the trace of Algorithm 1.

The graph of each step is rebuilt from the paper's definition, not taken from the algorithm.
"""

from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from fractions import Fraction
from functools import partial
from itertools import islice, pairwise, product
from typing import NamedTuple

from chorebench.bench.claims.bounds import costs_at_most_one, tight_instances
from chorebench.bench.claims.evidence import Check, Evidence, random_instances
from chorebench.models.allocation import social_cost
from chorebench.models.instance import Instance
from chorebench.solvers.methods.algorithms.algorithm1 import PICKS, Algorithm1

PRINTED_RULE_FAILS_ON = [[2, 6, 4], [6, 6, 5], [3, 6, 5]]


class AsPrinted(Algorithm1):
    """``argmin c_i(o')`` does not depend on the receiver, so all tie and the first is taken."""

    def receiver(self, item: int, n2: Sequence[int]) -> int:
        return n2[0]


class AgentClass(Enum):
    """Where an agent stands in the graph, in the paper's names."""

    N0 = "she is on no arc"
    N1 = "arcs only leave her"
    N2 = "an arc enters her"


class ViolationGraph(NamedTuple):
    """An arc goes from i to j if i's load, less her costliest chore, is above j's load."""

    least_load: int
    arcs: set[tuple[int, int]]
    classes: list[AgentClass]


History = list[ViolationGraph]  # It has the graph at the start, and after each round.
Judge = Callable[[Instance, History], Evidence]


def _graph(instance: Instance, bundles: list[list[int]]) -> ViolationGraph:
    loads = []
    rests = []
    for weights, factor, bundle in zip(instance.weights, instance.factors, bundles):
        costs = [weights[item] * factor for item in bundle]
        loads.append(sum(costs))
        rests.append(sum(costs) - max(costs, default=0))
    pairs = product(range(instance.n), repeat=2)
    arcs = {(i, j) for i, j in pairs if rests[i] > loads[j]}
    classes = [AgentClass.N0] * instance.n
    for tail, _ in arcs:
        classes[tail] = AgentClass.N1
    for _, head in arcs:
        classes[head] = AgentClass.N2
    return ViolationGraph(min(loads), arcs, classes)


def _most_rounds(instance: Instance) -> int:
    return 2 * instance.n * instance.m


def _on_histories(judge: Judge) -> Iterator[Evidence]:
    for instance in (*random_instances(), *tight_instances()):
        for pick in PICKS:
            run = Algorithm1(instance, pick)
            history = [_graph(instance, run.bundles)]
            # It stops one round past the bound, so that an endless loop is refuted.
            for _ in islice(run.rounds(), _most_rounds(instance) + 1):
                history.append(_graph(instance, run.bundles))
            if len(history) > 1:
                yield judge(instance, history)


def _rounds(instance: Instance, history: History) -> Evidence:
    return Evidence(instance, len(history) - 1, "<=", _most_rounds(instance))


def _least_load_never_falls(instance: Instance, history: History) -> Evidence:
    change = min(after.least_load - before.least_load for before, after in pairwise(history))
    return Evidence(instance, Fraction(change, instance.denominator), ">=", 0)


def _changes_of_class(history: History) -> Iterator[tuple[AgentClass, AgentClass]]:
    """The old and the new class, each time that a round changes an agent's."""
    for before, after in pairwise(history):
        for old, new in zip(before.classes, after.classes):
            if old is not new:
                yield old, new


def _n0_is_kept(instance: Instance, history: History) -> Evidence:
    classes_left = [old for old, _ in _changes_of_class(history)]
    return Evidence(instance, classes_left.count(AgentClass.N0), "=", 0)


def _n2_is_not_entered(instance: Instance, history: History) -> Evidence:
    classes_entered = [new for _, new in _changes_of_class(history)]
    return Evidence(instance, classes_entered.count(AgentClass.N2), "=", 0)


def _arcs_change_with_classes(instance: Instance, history: History) -> Evidence:
    exceptions = 0
    for before, after in pairwise(history):
        if before.arcs != after.arcs and before.classes == after.classes:
            exceptions += 1
    return Evidence(instance, exceptions, "=", 0)


def _classes_change_in_time(instance: Instance, history: History) -> Evidence:
    last_round = len(history) - 1
    changes = []
    for number, (before, after) in enumerate(pairwise(history), start=1):
        if before.classes != after.classes:
            changes.append(number)
    longest = max(end - start for start, end in pairwise([0, *changes, last_round]))
    return Evidence(instance, longest, "<=", instance.m)


def _as_printed() -> Iterator[Evidence]:
    for instance in (Instance(PRINTED_RULE_FAILS_ON, name="three-by-three"), *random_instances()):
        run = AsPrinted(instance)
        for _ in islice(run.rounds(), _most_rounds(instance)):
            pass
        yield Evidence(instance, social_cost(instance, run.owner), "<=", 1)


def _repaired() -> Iterator[Evidence]:
    for solver in ("algorithm1", "algorithm1-ratio", "algorithm1-costliest"):
        yield from costs_at_most_one("eq1", solver)


CHECKS = [
    Check(
        "theorem3", "receiver c_i, as printed", "social cost <= 1", _as_printed, known_error=True
    ),
    Check("theorem3", "receiver c_j, repaired", "EQ1, with social cost <= 1", _repaired),
    Check("theorem3", "rounds", "rounds <= 2nm", partial(_on_histories, _rounds)),
    Check(
        "theorem3",
        "proof's round count, as printed",
        "rounds that change the graph and no agent's class = 0",
        partial(_on_histories, _arcs_change_with_classes),
        known_error=True,
    ),
    Check(
        "theorem3",
        "proof's round count, repaired",
        "rounds until an agent changes class <= m",
        partial(_on_histories, _classes_change_in_time),
    ),
    Check(
        "observation1",
        "trace",
        "a round's change in the least load >= 0",
        partial(_on_histories, _least_load_never_falls),
    ),
    Check("lemma1", "trace", "agents who leave N0 = 0", partial(_on_histories, _n0_is_kept)),
    Check("lemma2", "trace", "agents who enter N2 = 0", partial(_on_histories, _n2_is_not_entered)),
]
