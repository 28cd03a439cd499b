"""A problem as the arrays that the kernels take."""

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import accumulate, chain
from math import lcm
from typing import Any, NamedTuple

import numpy as np

from chorebench.models.criteria import (
    Removal,
    less_cheapest,
    less_cheapest_nonzero,
    less_costliest,
    less_nothing,
)
from chorebench.models.problem import Condition, Form, Problem
from chorebench.models.quotas import Quotas
from chorebench.solvers.kernels import problem as codes
from chorebench.solvers.kernels.compiling import array
from chorebench.solvers.kernels.problem import (
    LEAST_LOAD,
    LEAST_WITH_ONE,
    MOST_LOAD,
    MOST_REST,
    SHARE,
    SMALLEST,
    Array,
    FloatProblem,
    margin_for,
)

# Loads are rounded to whole units only where a unit is far above the rounding margin.
MAX_GRAIN = 10**8

_FORMS = {form: getattr(codes, form.name) for form in Form}
_REMOVALS: dict[Removal, int] = {
    less_costliest: codes.COSTLIEST,
    less_cheapest: codes.CHEAPEST,
    less_cheapest_nonzero: codes.CHEAPEST_NONZERO,
    less_nothing: codes.NO_REMOVAL,
}


class Encoded(NamedTuple):
    floats: FloatProblem
    integers: tuple[Array, Array, Array]  # the first fields of `exact.Exact`

    @property
    def plain(self) -> tuple[Any, ...]:
        """An entry point's first argument. Numba takes long to find the type of a named tuple."""
        return tuple(self.floats), self.integers


_TABLE, INTEGERS = array(float, 2), array(np.int64)
_EXAMPLE = FloatProblem(
    cost=_TABLE,
    weight=_TABLE,
    grain=array(float),
    allowed=array(bool, 2),
    terms=_TABLE,
    group_links=INTEGERS,
    group_limits=array(float, 3),
    **dict.fromkeys(("form", "removal", "envy"), 0),
    **dict.fromkeys(("sign", "offset", "step", "margin"), 0.0),  # type: ignore[arg-type]
)
ENCODED = Encoded(_EXAMPLE, (array(np.uint16, 3), array(np.uint16, 3), array(np.int64, 2))).plain


def encode(problem: Problem) -> Encoded:
    problem.criterion.require_linear("the compiled code")
    n, m, conditions = problem.n, problem.m, problem.conditions
    weight, limbs = _weights(problem)
    cost = weight if problem.sums_loads else _regrets(problem, weight)
    quotas = problem.quotas.each_copy if problem.instance.ruled_by else None
    allowed, terms, group_links, group_limits = _rules(n, m, problem.shares, quotas)
    # No removal leaves a smaller rest than that of the costliest item, or a larger one than none.
    form, removal = conditions[0][:2] if conditions else (Form.OWN_CAP, less_costliest)
    implied = [
        c for c in conditions if removal in (c.removal, less_costliest) or c.removal is less_nothing
    ]
    envy = [_FORMS[c.form] for c in implied if c.form in (Form.OWN_ENVY, Form.OTHERS_ENVY)]
    if any(c.form is not Form.EQUITY for c in conditions):
        terms = _with_caps(problem, terms, implied)
    floats = FloatProblem(
        cost,
        weight,
        np.array([grain if grain <= MAX_GRAIN else 0 for grain in problem.grains], float),
        allowed,
        terms,
        group_links,
        group_limits,
        _FORMS[form],
        _REMOVALS[removal],
        envy[0] if envy else codes.NO_ENVY,
        1.0 if problem.sums_loads else -1.0,
        problem.offset / problem.denominator,
        0.999 * (1 / problem.denominator),  # rounded down
        margin_for(n, m),
    )
    factors = list(problem.factors)
    for each in conditions:
        factors += _factors(problem, each)
    parts = _parts(*[(c.form.name, c.removal) for c in conditions])
    return Encoded(
        floats,
        (limbs, _limbs(factors, max(factors)).reshape(len(parts) + 1, n, -1), parts),
    )


@cache
def _parts(*conditions: tuple[str, Removal]) -> Array:
    found = [(getattr(codes, form), _REMOVALS[removal]) for form, removal in conditions]
    return np.array(found, np.int64).reshape(-1, 2)


def _weights(problem: Problem) -> tuple[Array, Array]:
    """Correctly rounded; and exactly, in limbs."""
    n, m, largest = problem.n, problem.m, max(problem.totals)
    if largest < 2**53 and problem.instance.normalise:  # both sides of the division are exact
        whole = np.array(problem.weights, dtype="<i8")
        limbs = whole.view("<u2").reshape(n, m, 4)[:, :, : _width(largest)]
        return whole / np.array(problem.totals)[:, None], np.ascontiguousarray(limbs)
    limbs = _limbs([w for row in problem.weights for w in row], largest).reshape(n, m, -1)
    return _rounded(problem.weights, problem.grains), limbs


def _regrets(problem: Problem, weight: Array) -> Array:
    """Correctly rounded. With small totals, floats order the values and hold their products."""
    if max(problem.totals) >= 2**26 or not problem.instance.normalise:
        return _rounded(problem.objective, [problem.denominator] * problem.n)
    totals, keenest = np.array(problem.totals, float)[:, None], weight.argmax(axis=0)
    whole = np.rint(weight * totals)
    most, its_total = whole[keenest, np.arange(problem.m)], totals[keenest, 0]
    return np.asarray((most * totals - whole * its_total) / (totals * its_total))


def _rounded(table: Sequence[Sequence[int]], divisors: Sequence[Any]) -> Array:
    ratios = (divisor.as_integer_ratio() for divisor in divisors)
    rows = [[w and max(w * q / p, SMALLEST) for w in row] for row, (p, q) in zip(table, ratios)]
    return np.array(rows, float)


def _with_caps(problem: Problem, terms: Array, implied: list[Condition]) -> Array:
    """Limits on rests hold only for conditions that are implied under the leading removal."""
    terms, sums, whole = terms.copy(), problem.instance.sums, sum(problem.shares)

    def limit(term: int, amounts: Sequence[Any], tighter: Any) -> None:
        rounded = [amount / grain for amount, grain in zip(amounts, problem.grains)]
        terms[term] = tighter(terms[term], np.array(rounded, float))

    for each in problem.conditions:
        is_whole, binds = each.removal is less_nothing, any(each is c for c in implied)
        if each.form is Form.OWN_ENVY and binds:  # envy-freeness implies proportionality
            limit(MOST_REST, [s * w // whole for s, w in zip(sums, problem.shares)], np.minimum)
        elif each.form is Form.OWN_CAP:
            for term in [MOST_REST] * binds + [MOST_LOAD] * is_whole:
                limit(term, _factors(problem, each), np.minimum)
        elif each.form is Form.OUTSIDE_CAP and binds:
            needed = [total - cap for total, cap in zip(sums, _factors(problem, each))]
            limit(LEAST_LOAD if is_whole else LEAST_WITH_ONE, needed, np.maximum)
    return terms


def _factors(problem: Problem, condition: Condition) -> Sequence[int]:
    """What makes whole weights comparable across agents and shares; or, for a cap, the cap."""
    if condition.caps:
        return [min(int(cap), total) for cap, total in zip(condition.caps, problem.instance.sums)]
    units = problem.factors if condition.form is Form.EQUITY else (1,) * problem.n
    if not problem.instance.ruled_by:
        return units
    common = lcm(*problem.shares)
    return [unit * common // share for unit, share in zip(units, problem.shares)]


@lru_cache(32)
def _rules(n: int, m: int, shares: tuple[int, ...], quotas: Quotas | None) -> tuple[Array, ...]:
    """The allowed pairs, the terms, and two tables of the groups. No kernel writes to them."""
    quotas, whole = quotas or Quotas.of(n, (1,) * m, ()), sum(shares)
    means = [n * share / whole for share in shares]
    terms = np.array((means, quotas.fewest, quotas.most, *([k] * n for k in (1, 1, 0, 0))), float)
    if whole > n:
        terms[SHARE] *= 1 + 2.0**-52 * (terms[SHARE] == 1)  # a share of 1 is taken to be exact
    limits = np.array([group[1:] for group in quotas.groups], float).reshape(-1, 2, n)
    return np.array(quotas.allowed()), terms, _group_links(quotas), limits


def _group_links(quotas: Quotas) -> Array:
    groups_of: list[list[int]] = [[] for _ in quotas.supply]
    for index, group in enumerate(quotas.groups):
        for item in group.items:
            groups_of[item].append(index)
    lists = [*groups_of, *(group.items for group in quotas.groups)]
    starts = accumulate(map(len, lists), initial=len(lists) + 1)
    return np.fromiter(chain(starts, *lists), np.int64)


def _width(largest: int) -> int:
    return (largest.bit_length() + 15) // 16


def _limbs(numbers: Sequence[int], largest: int) -> Array:
    width = _width(largest)
    data = bytearray().join([number.to_bytes(2 * width, "little") for number in numbers])
    return np.ndarray((len(numbers), width), "<u2", data)
