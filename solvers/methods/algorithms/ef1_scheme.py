"""The additive scheme for EF1 with two agents (Li, Sun and Xing, Theorem 11).

The paper reduces to an FPTAS for goods. This is a direct form, in O(m^2 / epsilon) steps:

1. If the cheapest allocation is not EF1, one agent, a, pays more than 1/2 for her items S.
2. She keeps the subset of S that saves most, subject to her own EF1 condition: a knapsack.
3. The other agent, b, is then repaired at no cost.

Goods go the other way through the paper's Lemma 3: with two agents, an allocation is EF1 for goods
exactly if it is EF1 for chores once the bundles are swapped, and its welfare is then 2 less that
cost. So the gap is at most epsilon. The best welfare is at least 1, so that is also the factor
1 - epsilon of the scheme that the paper cites (Bu, Li, Liu, Song and Tao, arXiv:2205.14296). Only
the paper's account of that scheme was read.
"""

from dataclasses import replace
from fractions import Fraction
from math import gcd
from typing import Any, NamedTuple

import numpy as np

from chorebench.models.allocation import cheapest_owner
from chorebench.models.errors import InputError
from chorebench.models.violations import find_violations
from chorebench.solvers.contract.clock import Clock, OutOfTime
from chorebench.solvers.contract.task import Answer, Task, unfinished
from chorebench.solvers.methods.algorithms.round_robin import round_robin_single

MAX_TABLE_BYTES = 2 << 30
# For each total gain, the knapsack keeps a few rows of integers, and a bit or two for each item.
BYTES_PER_GAIN = 48
ITEMS_PER_BYTE = 4
WEIGHT_BITS = 60  # a few weights of this size add up within a machine integer


class _KnapsackStep(NamedTuple):
    """What one item has changed in the knapsack's table, so that a solution can be traced back."""

    position: int
    is_first: bool  # whether it is lighter alone than after other items that gain nothing
    reach: int  # the most gain of the items before it
    improved: Any  # packed bits, by the gain before it: whether adding it gave a lighter subset

    def has_improved(self, gain_before: int) -> bool:
        if not 0 <= gain_before <= self.reach:
            return False
        byte, bit = divmod(gain_before, 8)
        return bool((self.improved[byte] >> (7 - bit)) & 1)


def ef1_scheme(task: Task) -> Answer:
    """An EF1 allocation within epsilon of the best."""
    instance = task.instance
    if instance.kind == "goods":
        as_chores = Task(
            instance.with_rules(kind="chores"), task.criterion, task.clock, task.epsilon
        )
        answer = ef1_scheme(as_chores)
        return replace(answer, owner=[1 - agent for agent in answer.owner or ()])
    owner = cheapest_owner(instance)
    violation = next(find_violations(instance, owner, task.criterion), None)
    if violation is None:
        return Answer(owner)
    a = violation.agent
    b = 1 - a
    hers = [item for item in range(instance.m) if owner[item] == a]
    weights = [instance.weights[a][item] for item in hers]
    gains = _rounded_gains(task, a, hers)
    try:
        kept = _best_subset(gains, weights, instance.totals[a], task.clock)
    except OutOfTime:
        return unfinished(round_robin_single(task).owner)
    given = [item for position, item in enumerate(hers) if position not in kept]
    for item in given:
        owner[item] = b
    return Answer(_repair(task, owner, a, given))


def _rounded_gains(task: Task, a: int, hers: list[int]) -> list[int]:
    """What each item saves by staying with a, in multiples of epsilon / |S|, rounded down."""
    weights = task.instance.weights
    factors = task.instance.factors
    exact = [weights[1 - a][o] * factors[1 - a] - weights[a][o] * factors[a] for o in hers]
    unit = max(task.epsilon * task.instance.denominator / len(hers), Fraction(gcd(*exact)))
    gains = [int(gain // unit) for gain in exact]
    if sum(gains) * (len(hers) // ITEMS_PER_BYTE + BYTES_PER_GAIN) > MAX_TABLE_BYTES:
        raise InputError(
            f"ef1-scheme would need over 2 GB at epsilon {float(task.epsilon):g}; "
            "raise epsilon, or use the solver auto for the exact optimum"
        )
    return gains


def _best_subset(gains: list[int], weights: list[int], total: int, clock: Clock) -> set[int]:
    """The positions of the most gainful subset with ``2 * weight - its heaviest <= total``."""
    # Weights rounded down to machine integers relax the problem, so an answer that also fits
    # exactly is optimal. Only a near tie needs the slow run on Python integers.
    shift = max(0, total.bit_length() - WEIGHT_BITS)
    kept = _knapsack(gains, [w >> shift for w in weights], total >> shift, np.int64, clock)
    chosen = [weights[position] for position in kept]
    if 2 * sum(chosen) - max(chosen, default=0) <= total:
        return kept
    return _knapsack(gains, weights, total, object, clock)


def _knapsack(
    gains: list[int], weights: list[int], capacity: int, dtype: Any, clock: Clock
) -> set[int]:
    """A dynamic program over gains, in which ``lightest[g]`` is the least weight with gain g.

    Items come in falling weight, so the first one taken is the one that is counted only once.
    """
    lightest = np.full(sum(gains) + 1, capacity + 1, dtype=dtype)
    reach = 0
    steps = []
    for position in sorted(range(len(gains)), key=weights.__getitem__, reverse=True):
        clock.check()
        gain = gains[position]
        weight = weights[position]
        with_it = lightest[: reach + 1] + 2 * weight
        is_first = weight <= with_it[0]
        with_it[0] = min(with_it[0], weight)
        without_it = lightest[gain : gain + reach + 1]
        steps.append(_KnapsackStep(position, is_first, reach, np.packbits(with_it < without_it)))
        np.minimum(without_it, with_it, out=without_it)
        reach += gain
    most_gain = int(np.flatnonzero(lightest <= capacity)[-1])
    return _traced_back(steps, gains, most_gain)


def _traced_back(steps: list[_KnapsackStep], gains: list[int], gain: int) -> set[int]:
    """The positions of the lightest subset that has this gain."""
    kept = set()
    for step in reversed(steps):
        gain_before = gain - gains[step.position]
        if step.has_improved(gain_before):
            kept.add(step.position)
            gain = gain_before
            if gain == 0 and step.is_first:
                break
    return kept


def _repair(task: Task, owner: list[int], a: int, given: list[int]) -> list[int]:
    """Hand items of S back to a, or trade bundles, until b is EF1. Neither raises the cost."""
    instance = task.instance
    b = 1 - a
    row_a = instance.weights[a]
    row_b = instance.weights[b]
    his = sorted((o for o, agent in enumerate(owner) if agent == b), key=row_b.__getitem__)
    load_b = sum(row_b[o] for o in his)
    load_a = instance.totals[a] - sum(row_a[o] for o in his)
    for item in given:
        while owner[his[-1]] != b:  # his costliest item is to be the last
            his.pop()
        if 2 * load_b - row_b[his[-1]] <= instance.totals[b]:  # he is EF1
            break
        if 2 * load_a + row_a[item] > instance.totals[a]:  # she cannot take it, so they trade
            return [b if o == item else 1 - agent for o, agent in enumerate(owner)]
        owner[item] = a
        load_a += row_a[item]
        load_b -= row_b[item]
    return owner
