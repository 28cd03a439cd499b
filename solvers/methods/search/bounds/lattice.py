"""Rounding the rows of EF1, where an agent's weights lie whole steps apart.

Say that each of her weights is a *base* plus some *steps*, as 1 and 7 are 1 plus steps of 6. Apart
from whole steps, a bundle then weighs the base for each item, and a rest one base less. A row of
envy compares a rest with a bundle. So apart from whole steps, its slack is the *lead*

    base x (1 + the number of items in the bundle - the number in that of the rest).

No slack is negative, so it is at least the lead's remainder. That is a sawtooth in the two counts.
A line that stays below it, for all counts that a node allows, makes the row stronger.
"""

import math

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel, record
from chorebench.solvers.methods.kernels.problem import (
    COUNT,
    HEAVIEST,
    HIGH,
    LOW,
    NO_ENVY,
    Array,
    FloatProblem,
    Record,
)
from chorebench.solvers.methods.search.node import Node

LATTICE = record(
    base=np.int64,  # this and the next are in whole weights
    step=np.int64,  # 1 if nothing is rounded
    most_rounding=float,  # the largest remainder, in the problem's unit
)


@allocator
def new_lattices(problem: FloatProblem) -> Array:
    """One for each agent."""
    n = len(problem.cost)
    lattices = np.empty(n, LATTICE)
    is_plain = problem.envy != NO_ENVY and problem.envy_factor == 1 and problem.envy_slack == 0
    for terms in problem.terms:
        is_plain &= terms.share == 1
    for agent in range(n):
        lattice = lattices[agent]
        lattice.base = 0
        lattice.step = 1
        lattice.most_rounding = 0.0
        # Safeguard: rows are rounded only under plain EF1 with equal shares.
        if is_plain and problem.removal == HEAVIEST:
            _find_lattice(problem.weight[agent], problem.grain[agent], lattice)
    return lattices


@kernel
def _find_lattice(weights: Array, grain: float, lattice: Record) -> None:
    """With a grain of 0 all weights seem equal, and so nothing is rounded."""
    first = round(weights[0] * grain)
    step = 0
    for weight in weights:
        step = math.gcd(step, round(weight * grain) - first)
        if step == 1:
            break
    if step > 1:
        lattice.step = step
        lattice.base = first % step
        lattice.most_rounding = (step - 1) / grain


@kernel
def round_row(
    problem: FloatProblem, node: Node, quantities: Array, lattice: Record, row: Record
) -> float:
    """Give a row of envy the line that asks most of these quantities, and return how much."""
    # Safeguard: a row is rounded only if its clip is one of the weights.
    if lattice.step == 1 or row.clip == 0:
        return 0.0
    base = lattice.base
    step = lattice.step
    of_the_rest = COUNT * len(node.held) + row.agent
    of_the_bundle = COUNT * len(node.held) + row.other
    lead = base * (1 + quantities[of_the_bundle] - quantities[of_the_rest])
    # Safeguard: the least lead is that of the fewest items against the most.
    least_lead = base * (1 + int(node.limit[LOW, of_the_bundle] - node.limit[HIGH, of_the_rest]))
    # Safeguard: the largest lead is that of the most items against the fewest.
    most_lead = base * (1 + int(node.limit[HIGH, of_the_bundle] - node.limit[LOW, of_the_rest]))

    # One line rises with the last tooth. The other falls from the least lead to its tooth's end.
    slope = 1.0
    zero_at = most_lead - most_lead % step
    remainder = least_lead % step
    fall = remainder / (step - remainder)
    end_of_first_tooth = least_lead - remainder + step
    if fall * (end_of_first_tooth - lead) > lead - zero_at:
        slope = -fall
        zero_at = end_of_first_tooth
    slope /= problem.grain[row.viewer]
    least_slack = slope * (lead - zero_at)
    if least_slack <= 0:
        return 0.0
    row.each = -slope * base
    row.others_each = slope * base
    row.constant -= slope * (base - zero_at)
    return least_slack
