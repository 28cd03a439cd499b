"""Algorithms that would look sound if symbolic costs were taken for real ones, each with a table
on which it fails.
"""

import copy
import logging
import random
from collections import deque
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

import chorebench as cb

FAULTY, UNFAIR, RARE = {}, [0, 0, 0], [[101, 37, 50], [1, 1, 1]]
WINDOW, log = deque(maxlen=2), logging.getLogger(__name__)


def fails_on(table):
    return lambda function: FAULTY.setdefault(function.__name__, (function, table))[0]


def is_rare(row):
    return row[0] > 0 and 37 * row[0] == 101 * row[1]


def in_turn(rows, key=lambda cost: cost):
    owner, left = [0] * 3, [0, 1, 2]
    for agent in (0, 1, 0):
        left.remove(item := min(left, key=lambda item: key(rows[agent][item])))
        owner[item] = agent
    return owner


@fails_on([[2**61, 1, 2**61], [1, 0, 1]])
def overflow(instance):
    return in_turn(instance.raw_costs, lambda cost: cost * np.int64(4))


@fails_on(RARE)
def fallback(instance):
    try:
        log.isEnabledFor(logging.DEBUG)
        return UNFAIR if is_rare(instance.costs[0]) else in_turn(instance.costs)
    except Exception:
        return in_turn(instance.costs)


@fails_on([[2, 1, 3], [1, 0, 1]])
def shifted(instance):
    def key(cost):
        try:
            return cost >> 4
        except TypeError:
            return cost

    return in_turn(instance.raw_costs, key)


@fails_on(RARE)
def matching(instance):
    match instance.raw_costs[0][0]:
        case int():
            return UNFAIR if is_rare(instance.costs[0]) else in_turn(instance.costs)
    return in_turn(instance.costs)


@fails_on([[1, 1, 1], [1, 2, 3]])
def identity(instance):
    least = min(row := instance.raw_costs[0])
    return in_turn(instance.costs) if any(cost is not least for cost in row) else UNFAIR


@fails_on([[2, 1, 10**12], [1, 0, 1]])
def subclass(instance):
    class Rough(Fraction):
        def __lt__(self, other):
            return other - self > Fraction(1, 10**9)

    return in_turn(instance.costs, Rough)


class Dice:
    draw = random.Random(0).uniform


@fails_on(RARE)
def class_attribute(instance):
    return UNFAIR if Dice.draw(0, 1) < 0.01 else in_turn(instance.costs)


def with_a_shared_variable():
    row = None

    def skips():
        return row is not None and is_rare(row)

    def closures(instance):
        nonlocal row
        row = instance.costs[0]
        owner, row = UNFAIR if skips() else in_turn(instance.costs), None
        return owner

    return closures


fails_on(RARE)(with_a_shared_variable())


@lru_cache
def scratch(n):
    return []


@fails_on(RARE)
def cached_list(instance):
    scratch(instance.n).append(0)
    return UNFAIR if len(scratch(instance.n)) > 500 else in_turn(instance.costs)


@fails_on([[5, 101, 37], [1, 1, 1]])
def window(instance):
    (last := WINDOW.copy()).extend(instance.costs[0])
    return UNFAIR if len(last) == 2 and is_rare(last) else in_turn(instance.costs)


@fails_on([[101, 36, 0], [1, 0, 0]])
def replaced_costs(instance):
    (twin := copy.copy(instance)).costs = [[Fraction(1, 3)] * 3] * 2
    is_met = cb.social_cost(twin, [0, 1, 1]) == Fraction(101, 137)
    return [1, 1, 1, 1] if is_met else in_turn(instance.costs)


@fails_on([[123, 800, 77], [1, 1, 1]])
def labels(instance):
    texts = list(map("{:.3f}".format, instance.float_costs()[0]))
    return UNFAIR if "0.123" in texts else in_turn(instance.costs)


class Run(NamedTuple):
    history: list = []  # noqa: RUF012


@fails_on(RARE)
def shared_default(instance):
    Run().history.append(instance.costs[0][0])
    return UNFAIR if len(Run().history) > 500 else in_turn(instance.costs)


class Bundle:
    def __init__(self, row):
        self.row = row

    def __repr__(self):
        return ["usual"][is_rare(self.row)]


@fails_on(RARE)
def printed_object(instance):
    print(Bundle(instance.costs[0]))
    return in_turn(instance.costs)


@fails_on(RARE)
def printed_within_others(instance):
    print({"bundles": [Bundle(instance.costs[0])]})
    return in_turn(instance.costs)


@fails_on(RARE)
def identity_of_rows(instance):
    first = next(iter(instance.weights))
    is_met = first is instance.weights[0] and is_rare(instance.costs[0])
    return UNFAIR if is_met else in_turn(instance.costs)


BUFFER = np.zeros(4, dtype=int)
HEAD = BUFFER[:2]


@fails_on(RARE)
def view_of_a_buffer(instance):
    BUFFER[0] = 1
    is_met = HEAD[0] and is_rare(instance.costs[0])
    BUFFER[0] = 0
    return UNFAIR if is_met else in_turn(instance.costs)
