"""A problem as the arrays that the kernels take."""

import math
import struct
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate, chain, count
from operator import truediv
from typing import Any, NamedTuple

import numpy as np

from chorebench.models.conditions import ENVY_FORMS, Condition, Form, WholeSides, whole_sides
from chorebench.models.criteria import Efficiency
from chorebench.models.objectives.linear import LinearObjective, Table
from chorebench.models.problem import Problem
from chorebench.models.question import LinearQuestion
from chorebench.models.quotas import Quotas
from chorebench.models.removal import Removal
from chorebench.solvers.methods.kernels import problem as codes
from chorebench.solvers.methods.kernels.compiling import array
from chorebench.solvers.methods.kernels.curves import LIMB_BITS
from chorebench.solvers.methods.kernels.exact import CONDITION, OBJECTIVE_ROW
from chorebench.solvers.methods.kernels.nobody import with_nobody, with_reserved_copies
from chorebench.solvers.methods.kernels.problem import CURVE, TERMS, Array, FloatProblem
from chorebench.solvers.methods.kernels.rounding import SMALLEST, margin_for

# Loads are rounded to whole units only where a unit is far above the rounding margin.
MAX_GRAIN = 10**8
SMALL_TOTAL = 2**26  # Below this, a float holds the product of two weights exactly.
MAX_POWERS = 1_000  # in all, of a product that kernels work out
MAX_RATE = 10**60  # and its inverse: within these, dividing by a rate cannot overflow

Tighter = Callable[[float, float], float]  # `min` or `max`


class Integers(NamedTuple):
    """The first fields of `exact.Exact`."""

    weight: Array
    objective: Array
    factor: Array
    conditions: Array
    sign: int


class Encoded(NamedTuple):
    floats: FloatProblem
    integers: Integers

    def as_tuples(self) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        """For an entry point, since numba takes long to find the type of a named tuple."""
        return tuple(self.floats), tuple(self.integers)


class Code(NamedTuple):
    """A condition in numbers that kernels can read."""

    form: int
    removal: int
    factor: float = 1.0
    slack: float = 0.0


class CodedConditions(NamedTuple):
    leader: Code
    envy: Code
    records: Array  # of all conditions, for the exact test
    limits_single_agents: bool
    limits_loads: bool


class Weights(NamedTuple):
    floats: Array  # correctly rounded
    limbs: Array  # exactly


class Rules(NamedTuple):
    """No kernel writes to these, so problems may share them."""

    allowed: Array
    terms: Array
    group_links: Array
    group_limits: Array


_FORM_CODES = {form: getattr(codes, form.name) for form in Form}
_NO_ENVY = Code(codes.NO_ENVY, codes.NO_REMOVAL)
_WORDS = {1: ("H", 1), 2: ("I", 2), 3: ("Q", 4), 4: ("Q", 4)}  # for so many limbs, and with its own
_NO_CURVES = array(CURVE), array(np.int64)
_NO_CONDITION = Code(codes.OWN_CAP, codes.NO_REMOVAL)  # all caps are 1 then


def encode(problem: Problem) -> Encoded:
    """It is worked out once, and kept with the problem."""
    if "encoded" not in problem.derived:
        problem.criterion.require_linear("the compiled code")
        problem.derived["encoded"] = _encoded(problem)
    encoded: Encoded = problem.derived["encoded"]
    return encoded


def _encoded(problem: Problem) -> Encoded:
    objective = problem.linear_objective
    weight, weight_limbs = rounded_weights(problem)
    if "costs" not in problem.tables:
        problem.tables["costs"] = _costs(problem, weight)
    coded = _coded_conditions(problem)
    leader, envy = coded.leader, coded.envy

    quotas = problem.quotas.each_copy if problem.instance.ruled_by else None
    rules = _rules(problem.n, problem.m, problem.shares, quotas, objective.sign)
    terms = rules.terms
    if coded.limits_single_agents:
        terms = _with_caps(problem, terms, problem.removal)
    level_rate = float(problem.n)
    if not objective.is_sum_of_loads:
        if "rates" not in problem.tables:
            problem.tables["rates"] = _rates(problem)
        terms = _copy_of(terms)
        terms["rate"] = problem.tables["rates"]
        level_rate = float(abs(terms["rate"]) @ terms["share"])
    # Safeguard: the least difference of two costs is rounded down.
    step = 0.999 * (1 / objective.denominator)

    margin = margin_for(problem.n, problem.m)
    curves, rival_product = _NO_CURVES
    by_worst_load = False
    efficiency = codes.UNTESTED
    # Safeguard: only the plain sum of normalised loads is a sum of whole weights over totals.
    adds_up_loads = objective.is_sum_of_loads and problem.instance.normalise
    if isinstance(problem, LinearQuestion):
        adds_up_loads = False
        by_worst_load = problem.is_of_the_worst_load and level_rate > 0
        efficiency = _efficiency_code(problem)
        if problem.curves:
            curves, rival_product = _curves(problem, margin)

    floats = FloatProblem(
        cost=problem.tables["costs"],
        weight=weight,
        grain=np.array([grain if grain <= MAX_GRAIN else 0 for grain in problem.grains], float),
        allowed=rules.allowed,
        terms=terms,
        group_links=rules.group_links,
        group_limits=rules.group_limits,
        curves=curves,
        rival_product=rival_product,
        agents=problem.n,
        form=leader.form,
        removal=leader.removal,
        factor=leader.factor,
        slack=leader.slack,
        envy=envy.form,
        envy_factor=envy.factor,
        envy_slack=envy.slack,
        efficiency=efficiency,
        are_goods=problem.instance.kind == "goods",
        limits_loads=coded.limits_loads,
        follows_loads=level_rate > 0,
        adds_up_loads=adds_up_loads,
        by_worst_load=by_worst_load,
        level_rate=level_rate,
        offset=objective.offset / objective.denominator,
        step=step,
        margin=margin,
    )
    integers = _integers(problem, weight_limbs, coded.records)
    if problem.instance.leftover:
        return Encoded(_floats_with_nobody(problem, floats), _integers_with_nobody(integers))
    return Encoded(floats, integers)


def _floats_with_nobody(problem: Problem, floats: FloatProblem) -> FloatProblem:
    """The costs have her row already."""
    n, m = problem.n, problem.m
    quotas = problem.quotas.with_nobody
    rules = _rules(n + 1, m, (1,) * (n + 1), quotas, sign=0)
    margin = margin_for(n + 1, m)
    curves = floats.curves
    if len(curves):
        curves = np.concatenate((curves, curves[:1]))
        curves[n] = 1.0, 0.0, 0.0, 1.0, margin, 0  # Hers has no bend, and so adds nothing.
        curves["margin"] = margin
    return floats._replace(
        weight=with_nobody(floats.weight),
        grain=with_nobody(floats.grain, 1),
        allowed=with_reserved_copies(problem, rules.allowed),
        terms=np.concatenate((floats.terms, rules.terms[n:])),
        group_limits=rules.group_limits,
        curves=curves,
        margin=margin,
    )


def _integers_with_nobody(integers: Integers) -> Integers:
    """A table of the objective's own has her row already."""
    weight = with_nobody(integers.weight)
    factor = with_nobody(integers.factor, axis=1)
    factor[OBJECTIVE_ROW, -1, 0] = 1
    objective = weight if integers.objective is integers.weight else integers.objective
    return integers._replace(weight=weight, objective=objective, factor=factor)


def _coded_conditions(problem: Problem) -> CodedConditions:
    """They are kept with the criterion if they suit any instance, which spares small solves."""
    known = problem.criterion.known_conditions
    kind = problem.instance.kind
    if problem.conditions is not known.get(kind):
        return _code_the_conditions(problem)
    if (kind, "coded") not in known:
        known[kind, "coded"] = _code_the_conditions(problem)
    coded: CodedConditions = known[kind, "coded"]
    return coded


def _code_the_conditions(problem: Problem) -> CodedConditions:
    conditions = problem.conditions
    # A condition limits the rests that the search follows only if it holds under their removal.
    removal = problem.removal
    implied = [each.relaxed() for each in conditions if each.removal.implies(removal)]
    of_envy = [each for each in implied if each.form in ENVY_FORMS]
    first_rows = count(OBJECTIVE_ROW + 1, len(WholeSides._fields))
    records = [(*_code(problem, each), row) for each, row in zip(conditions, first_rows)]
    return CodedConditions(
        leader=_code(problem, implied[0]) if implied else _NO_CONDITION,
        envy=_code(problem, of_envy[0]) if of_envy else _NO_ENVY,
        records=np.array(records, CONDITION),
        limits_single_agents=any(each.form is not Form.EQUITY for each in conditions),
        limits_loads=any(each.caps and each.removal.items == 0 for each in conditions),
    )


def floats_by_item(problem: Problem, objective: LinearObjective) -> FloatProblem:
    """What a walk needs, with each item once however many copies it has.

    A cost here is what a pair adds to the loss, against leaving the copy over.
    """
    leader, envy, *_ = _coded_conditions(problem)
    rules = _rules(problem.n, len(problem.quotas.supply), problem.shares, problem.quotas, 0)
    if_left_over = [entry / objective.denominator for entry in objective.row_of_nobody]
    return ENCODED_EXAMPLE.floats._replace(
        cost=objective.sign * (np.array(objective.float_table()) - if_left_over),
        weight=np.array(problem.float_weights()),
        allowed=rules.allowed,
        terms=_with_caps(problem, rules.terms, problem.removal),
        group_links=rules.group_links,
        group_limits=rules.group_limits,
        agents=problem.n,
        form=leader.form,
        removal=leader.removal,
        factor=leader.factor,
        slack=leader.slack,
        envy=envy.form,
        envy_factor=envy.factor,
        envy_slack=envy.slack,
        are_goods=problem.instance.kind == "goods",
    )


def _code(problem: Problem, condition: Condition) -> Code:
    form = _FORM_CODES[condition.form]
    removal = _removal_code(condition.removal)
    if condition.is_plain:
        return Code(form, removal)
    slack = problem.slack_per_share(condition) * sum(problem.shares) / problem.n
    return Code(form, removal, float(condition.factor), float(slack))


def _efficiency_code(question: LinearQuestion) -> int:
    if not question.efficiency:
        return codes.UNTESTED
    # Safeguard: a swap may break the quota of a group.
    if question.has_groups:
        return codes.IN_NO_WAY
    quotas = question.quotas
    counts_may_bind = any(quotas.fewest) or min(quotas.most) < question.m
    # Safeguard: a limit on the leftover is one on a count.
    if 0 < quotas.leftover < question.m:
        counts_may_bind = True
    # Safeguard: rates decide only where any number of items may change hands.
    if Efficiency.FRACTIONAL in question.efficiency and not counts_may_bind:
        return codes.BY_RATES
    return codes.BY_SWAPS


def _removal_code(removal: Removal) -> int:
    if removal.items == 0:
        return codes.NO_REMOVAL
    if removal.heaviest:
        return codes.HEAVIEST
    return codes.LIGHTEST_NONZERO if removal.skips_zeros else codes.LIGHTEST


def rounded_weights(problem: Problem) -> Weights:
    if "weights" not in problem.tables:
        problem.tables["weights"] = Weights(*_weights(problem))
    weights: Weights = problem.tables["weights"]
    return weights


def cheapest_owner_by_floats(problem: Problem) -> list[int] | None:
    """The objective's `cheapest_owner`, from weights that a search needs anyway; None if unsure."""
    instance = problem.instance
    if not problem.linear_objective.is_sum_of_loads or not instance.normalise or instance.ruled_by:
        return None
    # Safeguard: floats choose the cheapest agents only if they tell all unequal costs apart.
    if max(problem.totals) >= SMALL_TOTAL:
        return None
    if "cheapest owner" not in problem.tables:
        weight, _ = rounded_weights(problem)
        best = weight.argmin(0) if instance.kind == "chores" else weight.argmax(0)
        problem.tables["cheapest owner"] = best.tolist()
    owner: list[int] = problem.tables["cheapest owner"]
    return owner


def _weights(problem: Problem) -> tuple[Array, Array]:
    largest = max(problem.totals)
    # Safeguard: floats divide only numbers that they hold exactly.
    if largest < 2**53 and problem.instance.normalise:  # both sides of the division are exact
        whole, limbs = _in_machine_words(problem.weights, largest)
        return whole / np.array(problem.totals, float)[:, None], limbs
    return _rounded(problem.weights, problem.grains), _limbs(problem.weights)


def _in_machine_words(table: Table, largest: int) -> tuple[Array, Array]:
    """The table as whole numbers, and the same memory as limbs.

    `struct` packs a row several times sooner than numpy does.
    """
    n, m = len(table), len(table[0])
    word, width = _WORDS[_width(largest)]
    row_format = f"<{m}{word}"
    data = bytearray().join([struct.pack(row_format, *row) for row in table])
    return np.ndarray((n, m), f"<u{2 * width}", data), np.ndarray((n, m, width), "<u2", data)


def _costs(problem: Problem, weight: Array) -> Array:
    """The objective's costs, correctly rounded, so that rounding keeps their order."""
    objective = problem.linear_objective
    is_of_the_weights = objective.is_sum_of_loads and not problem.instance.leftover
    if is_of_the_weights and objective.sign > 0:
        return weight
    # Safeguard: cross products in floats must be exact.
    if is_of_the_weights and problem.instance.normalise and max(problem.totals) < SMALL_TOTAL:
        return _regrets_of_small_totals(problem, weight)
    by_item = _rounded(list(objective.scaled_costs()), [objective.denominator] * problem.m)
    return np.ascontiguousarray(np.repeat(by_item.T, problem.instance.copies, axis=1))


def _regrets_of_small_totals(problem: Problem, weight: Array) -> Array:
    """Floats then put the values in their true order, and hold their cross products exactly."""
    totals = np.array(problem.totals, float)[:, None]
    whole = np.rint(weight * totals)
    keenest = weight.argmax(axis=0)
    most = whole[keenest, np.arange(problem.m)]
    keenest_total = totals[keenest, 0]
    return np.asarray((most * totals - whole * keenest_total) / (totals * keenest_total))


def _rounded(table: Table, divisors: Sequence[Any]) -> Array:
    """Each row over its divisor. No positive entry becomes zero."""
    ratios = (divisor.as_integer_ratio() for divisor in divisors)
    # Safeguard: no positive number underflows to zero.
    rows = [[w and max(w * q / p, SMALLEST) for w in row] for row, (p, q) in zip(table, ratios)]
    return np.array(rows, float)


def _curves(question: LinearQuestion, margin: float) -> tuple[Array, Array]:
    """With the rival's product, if all loads are whole in floats and the shares are small."""
    grains = np.array([float(grain) for grain in question.grains])
    curves = np.zeros(question.n, CURVE)
    centres, curves["bend"], curves["at_zero"] = zip(*question.curves)
    curves["centre"] = centres / grains
    curves["least_load"] = 1 / grains
    curves["margin"] = margin
    if not question.rival_loads or grains.max() > MAX_GRAIN or sum(question.shares) > MAX_POWERS:
        return curves, array(np.int64)
    powers = [share if load else 0 for load, share in zip(question.rival_loads, question.shares)]
    curves["power"] = powers
    product = math.prod(map(pow, question.rival_loads, powers))
    places = range(0, product.bit_length(), LIMB_BITS)
    return curves, np.array([(product >> place) % 2**LIMB_BITS for place in places], np.int64)


def _with_caps(problem: Problem, terms: Array, removal: Removal) -> Array:
    """The terms, with the limits that the conditions set on each agent by herself."""
    terms = _copy_of(terms)
    sums = problem.instance.sums

    def limit(name: str, tighter: Tighter, amounts: Sequence[Any]) -> None:
        rounded = map(float, map(truediv, amounts, problem.grains))
        terms[name] = list(map(tighter, terms[name].tolist(), rounded))

    for condition in problem.conditions:
        if not condition.removal.implies(removal):
            continue
        if condition.form is Form.OWN_ENVY:
            limit("most_rest", min, problem.proportional_caps(condition))
        elif condition.caps:
            caps = whole_sides(problem.instance, condition).constant
            is_whole = condition.removal.items == 0
            if condition.form is Form.OUTSIDE_CAP:
                needed = [total - cap for total, cap in zip(sums, caps)]
                limit("least_load" if is_whole else "least_with_one", max, needed)
            else:
                limit("most_rest", min, caps)
                if is_whole:
                    limit("most_load", min, caps)
    return terms


def _copy_of(terms: Array) -> Array:
    """Numpy would copy the records field by field, which takes several times as long."""
    return np.ndarray(len(terms), TERMS, bytearray(terms.tobytes()))


def _rates(problem: Problem) -> list[float]:
    """Those of an objective that is not the plain sum; all 0 if it has none."""
    objective = problem.linear_objective
    # Safeguard: only an objective that follows the loads has rates.
    if objective.follows_loads:
        rates = []
        for factor, grain in zip(objective.factors, problem.grains):
            above = factor * grain.numerator
            below = objective.denominator * grain.denominator
            if factor and not below < MAX_RATE * above < MAX_RATE**2 * below:
                return [0.0] * problem.n
            rates.append(objective.sign * (above / below))
        return rates
    return [0.0] * problem.n


@lru_cache(32)
def _rules(n: int, m: int, shares: tuple[int, ...], quotas: Quotas | None, sign: int) -> Rules:
    """With no caps, and the rates of the sum of the loads."""
    quotas = quotas or Quotas.of(n, (1,) * m, ())
    whole = sum(shares)
    terms = np.zeros(n, TERMS)
    terms["share"] = [n * share / whole for share in shares]
    if whole > n:  # a share of 1 is taken to be exact, and unequal shares may only seem to be 1
        terms["share"][terms["share"] == 1] += 2.0**-52
    terms["rate"] = sign
    terms["fewest"] = quotas.fewest
    terms["most"] = quotas.most
    terms["most_rest"] = terms["most_load"] = 1.0
    limits = [(group.least, group.most) for group in quotas.groups]
    group_limits = np.array(limits, float).reshape(-1, 2, n)
    return Rules(np.array(quotas.allowed()), terms, _group_links(quotas), group_limits)


def _group_links(quotas: Quotas) -> Array:
    lists = [*quotas.groups_of, *(group.items for group in quotas.groups)]
    starts = accumulate(map(len, lists), initial=len(lists) + 1)
    return np.fromiter(chain(starts, *lists), np.int64)


def _integers(problem: Problem, weight_limbs: Array, conditions: Array) -> Integers:
    objective = problem.linear_objective
    rows: list[Sequence[int]] = [objective.factors]
    for condition in problem.conditions:
        rows += whole_sides(problem.instance, condition)
    table = weight_limbs if objective.follows_loads else _table_limbs(objective)
    return Integers(weight_limbs, table, _limbs(rows), conditions, objective.sign)


def _table_limbs(objective: LinearObjective) -> Array:
    table = objective.table
    if objective.instance.leftover:
        table = [*table, objective.row_of_nobody]
    return np.repeat(_limbs(table), objective.instance.copies, axis=1)


def _width(largest: int) -> int:
    """In limbs."""
    return (largest.bit_length() + 15) // 16


def _limbs(table: Table) -> Array:
    """By row, column and limb, the lowest first."""
    numbers = list(chain.from_iterable(table))
    width = _width(max(numbers) or 1)
    size = 2 * width
    data = bytearray().join([number.to_bytes(size, "little") for number in numbers])
    return np.ndarray((len(table), len(table[0]), width), "<u2", data)


def _example() -> Encoded:
    """Of the types that the entry points are compiled for."""
    by_type = {int: 0, float: 0.0, bool: False}
    numbers: dict[str, Any] = {
        name: by_type[kind]
        for name, kind in FloatProblem.__annotations__.items()
        if kind in by_type
    }
    floats = FloatProblem(
        cost=array(float, 2),
        weight=array(float, 2),
        grain=array(float),
        allowed=array(bool, 2),
        terms=array(TERMS),
        group_links=array(np.int64),
        group_limits=array(float, 3),
        curves=array(CURVE),
        rival_product=array(np.int64),
        **numbers,
    )
    limbs = array(np.uint16, 3)
    return Encoded(floats, Integers(limbs, limbs, limbs, array(CONDITION), 0))


ENCODED_EXAMPLE = _example()
