"""Theorem 3, Observation 1 and Lemmas 1 and 2, on the trace of Algorithm 1.

The graph of each step is rebuilt from the paper's definition, not taken from the algorithm.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import islice, pairwise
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


class Graph(NamedTuple):
    least_load: int
    arcs: set[tuple[int, int]]
    classes: list[int]  # 0, 1 or 2 for each agent


Trace = list[Graph]


def _graph(instance: Instance, bundles: list[list[int]]) -> Graph:
    agents = range(instance.n)
    held = [[instance.weights[i][o] * instance.factors[i] for o in bundles[i]] for i in agents]
    loads = [sum(costs) for costs in held]
    arcs = {(i, j) for i in agents for j in agents if loads[i] - max(held[i], default=0) > loads[j]}
    tails, heads = {i for i, _ in arcs}, {j for _, j in arcs}
    return Graph(min(loads), arcs, [2 if i in heads else int(i in tails) for i in agents])


def _on_traces(judge: Callable[[Instance, Trace], Evidence]) -> Iterator[Evidence]:
    for instance in (*random_instances(), *tight_instances()):
        for pick in PICKS:
            run = Algorithm1(instance, pick)
            trace = [_graph(instance, run.bundles)]
            # One round past the bound, so that an endless loop is refuted and not waited for.
            for _ in islice(run.rounds(), 2 * instance.n * instance.m + 1):
                trace.append(_graph(instance, run.bundles))
            if len(trace) > 1:
                yield judge(instance, trace)


def _rounds(instance: Instance, trace: Trace) -> Evidence:
    return Evidence(instance, len(trace) - 1, "<=", 2 * instance.n * instance.m)


def _least_load_never_falls(instance: Instance, trace: Trace) -> Evidence:
    change = min(after.least_load - before.least_load for before, after in pairwise(trace))
    return Evidence(instance, Fraction(change, instance.denominator), ">=", 0)


def _moves(trace: Trace) -> list[tuple[int, int]]:
    return [move for old, new in pairwise(trace) for move in zip(old.classes, new.classes)]


def _n0_is_kept(instance: Instance, trace: Trace) -> Evidence:
    return Evidence(instance, sum(old == 0 != new for old, new in _moves(trace)), "=", 0)


def _n2_is_not_entered(instance: Instance, trace: Trace) -> Evidence:
    return Evidence(instance, sum(old != 2 == new for old, new in _moves(trace)), "=", 0)


def _arcs_change_with_classes(instance: Instance, trace: Trace) -> Evidence:
    quiet = sum(old.arcs != new.arcs and old.classes == new.classes for old, new in pairwise(trace))
    return Evidence(instance, quiet, "=", 0)


def _classes_change_in_time(instance: Instance, trace: Trace) -> Evidence:
    changes = [t for t, (a, b) in enumerate(pairwise(trace), 1) if a.classes != b.classes]
    longest = max(end - start for start, end in pairwise([0, *changes, len(trace) - 1]))
    return Evidence(instance, longest, "<=", instance.m)


def _as_printed() -> Iterator[Evidence]:
    for instance in (Instance(PRINTED_RULE_FAILS_ON, name="three-by-three"), *random_instances()):
        run = AsPrinted(instance)
        for _ in islice(run.rounds(), 2 * instance.n * instance.m):
            pass
        yield Evidence(instance, social_cost(instance, run.owner), "<=", 1)


def _repaired() -> Iterator[Evidence]:
    for solver in ("algorithm1", "algorithm1-ratio", "algorithm1-costliest"):
        yield from costs_at_most_one("eq1", solver)


def _trace_check(
    claim: str, scope: str, statement: str, judge: Callable[[Instance, Trace], Evidence]
) -> Check:
    return Check(claim, scope, statement, partial(_on_traces, judge), "as printed" in scope)


CHECKS = [
    Check("theorem3", "receiver c_i, as printed", "social cost <= 1", _as_printed, True),
    Check("theorem3", "receiver c_j, repaired", "EQ1, with social cost <= 1", _repaired),
    _trace_check("theorem3", "rounds", "rounds <= 2nm", _rounds),
    _trace_check(
        "theorem3",
        "proof's round count, as printed",
        "rounds that change the graph and no agent's class = 0",
        _arcs_change_with_classes,
    ),
    _trace_check(
        "theorem3",
        "proof's round count, repaired",
        "rounds until an agent changes class <= m",
        _classes_change_in_time,
    ),
    _trace_check(
        "observation1", "trace", "a round's change in the least load >= 0", _least_load_never_falls
    ),
    _trace_check("lemma1", "trace", "agents who leave N0 = 0", _n0_is_kept),
    _trace_check("lemma2", "trace", "agents who enter N2 = 0", _n2_is_not_entered),
]
