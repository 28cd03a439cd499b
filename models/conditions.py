"""A criterion as inequalities: ``rest <= factor * yardstick + slack``, for chores and goods."""

from collections.abc import Sequence
from enum import Enum
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from chorebench.models.criteria import Criterion, Yardstick
from chorebench.models.instance import Instance
from chorebench.models.maximin import maximin_weights
from chorebench.models.removal import Removal

Amounts = Sequence[Fraction | int]  # one for each agent, in her own `Instance.weights`


class Form(Enum):
    """A family of inequalities, for all agents i and all other agents j.

    ``load(i, j)`` is j's bundle by i's numbers, and ``rest(i, j)`` the same less the removed item.
    Between two agents, each bundle counts per share of its holder.
    """

    EQUITY = "rest(i, i) <= factor * load(j, j) + slack"
    OWN_ENVY = "rest(i, i) <= factor * load(i, j) + slack"
    OTHERS_ENVY = "rest(i, j) <= factor * load(i, i) + slack"
    OWN_CAP = "rest(i, i) <= cap(i)"
    OUTSIDE_CAP = "rest(i, all that i does not hold) <= cap(i)"


ENVY_FORMS = Form.OWN_ENVY, Form.OTHERS_ENVY

# Equitability reads the same for both kinds. For goods, an agent has enough if she lacks little.
_CAP_FORMS = {"chores": Form.OWN_CAP, "goods": Form.OUTSIDE_CAP}
FORMS = {
    Yardstick.EQUITY: {"chores": Form.EQUITY, "goods": Form.EQUITY},
    Yardstick.ENVY: {"chores": Form.OWN_ENVY, "goods": Form.OTHERS_ENVY},
    Yardstick.SHARE: _CAP_FORMS,
    Yardstick.MAXIMIN: _CAP_FORMS,
    Yardstick.CAP: _CAP_FORMS,
}


class Condition(NamedTuple):
    """The inequalities of one part of a criterion. A cap has the part's factor and slack in it."""

    form: Form
    removal: Removal
    part: Criterion
    caps: Amounts = ()
    factor: Fraction | int = 1
    slack: Amounts = ()  # the same amount in everyone's weights; empty if it is zero

    @property
    def is_plain(self) -> bool:
        return self.factor == 1 and not self.slack

    def relaxed(self) -> "Condition":
        """With a factor of at least 1, so that it holds between an agent and herself too.

        Bounds rely on that: it gives equitability a level, and makes envy imply proportionality.
        """
        # Safeguard: no bound is worked out with a factor below 1.
        if self.factor >= 1:
            return self
        return self._replace(factor=1)


class View(NamedTuple):
    """The holder's bundle, or all that is ``outside`` it, by the viewer's numbers."""

    viewer: int
    holder: int
    outside: bool = False


class Inequality(NamedTuple):
    """The rest of one view is at most ``ratio`` times the load of another, plus a constant."""

    rest: View
    load: View | None
    ratio: Fraction = Fraction(0)
    constant: Fraction | int = 0  # in the weights of the rest's viewer


class WholeSides(NamedTuple):
    """A condition in whole numbers. Its inequalities read

    ``rest * on_rest[its holder] <= load * on_load[its holder] + constant[the rest's viewer]``.
    """

    on_rest: Sequence[int]
    on_load: Sequence[int]
    constant: Sequence[int]


def conditions_of(instance: Instance, criterion: Criterion) -> list[Condition]:
    """Those of all its parts but `none` and users' tests."""
    known = criterion.known_conditions.get(instance.kind)
    if known is not None:
        return known
    parts = (part for part in criterion.parts if part.yardstick not in _WITHOUT_CONDITIONS)
    conditions = [_condition(instance, part) for part in parts]
    if not any(condition.caps or condition.slack for condition in conditions):
        criterion.known_conditions[instance.kind] = conditions  # they suit any instance
    return conditions


_WITHOUT_CONDITIONS = Yardstick.NONE, Yardstick.TEST


def _condition(instance: Instance, part: Criterion) -> Condition:
    form = FORMS[part.yardstick][instance.kind]
    if form in _CAP_FORMS.values():
        return Condition(form, part.removal, part, caps=_caps(instance, part))
    factor = part.factor
    slack = part.slack
    if instance.kind == "goods":  # there the criterion's factor stands on the side of the rest
        factor = 1 / part.factor
        slack = part.slack / part.factor
    in_weights = _in_weights(instance, slack) if slack else ()
    return Condition(form, part.removal, part, factor=_whole_if_one(factor), slack=in_weights)


def _whole_if_one(factor: Fraction) -> Fraction | int:
    """Nearly every factor is 1, and arithmetic on an int is far quicker."""
    return 1 if factor == 1 else factor


def _in_weights(instance: Instance, amount: Fraction) -> Amounts:
    return [amount * instance.denominator / factor for factor in instance.factors]


def _mean_share(shares: Sequence[int], agent: int) -> Fraction:
    """Her share, on a scale on which the mean is 1."""
    return Fraction(len(shares) * shares[agent], sum(shares))


def _caps(instance: Instance, part: Criterion) -> Amounts:
    limits = _yardsticks(instance, part)
    if part.factor != 1:
        limits = [part.factor * limit for limit in limits]
    if part.slack:
        slack = _in_weights(instance, instance.words.sign * part.slack)
        shares = instance.shares
        limits = [limit + slack[i] * _mean_share(shares, i) for i, limit in enumerate(limits)]
    if instance.kind == "goods":
        return [total - least for total, least in zip(instance.sums, limits)]
    return limits


def _yardsticks(instance: Instance, part: Criterion) -> Amounts:
    if part.yardstick is Yardstick.SHARE:
        whole = sum(instance.shares)
        totals = zip(instance.sums, instance.shares)
        return [Fraction(total * share, whole) for total, share in totals]
    if part.yardstick is Yardstick.MAXIMIN:
        return maximin_weights(instance)
    return part.caps


def inequality(condition: Condition, shares: Sequence[int], i: int, j: int) -> Inequality:
    """The one that `Form` writes for these agents. A cap has no use for j."""
    if condition.caps:
        rest = View(i, i, outside=condition.form is Form.OUTSIDE_CAP)
        return Inequality(rest, None, constant=condition.caps[i])
    if condition.form is Form.EQUITY:
        rest, load = View(i, i), View(j, j)
    elif condition.form is Form.OWN_ENVY:
        rest, load = View(i, i), View(i, j)
    else:
        rest, load = View(i, j), View(i, i)
    ratio = Fraction(condition.factor * shares[rest.holder], shares[load.holder])
    if not condition.slack:
        return Inequality(rest, load, ratio)
    return Inequality(rest, load, ratio, condition.slack[i] * _mean_share(shares, rest.holder))


def whole_sides(instance: Instance, condition: Condition) -> WholeSides:
    """Both sides but for the constant are whole, so rounding that down changes nothing."""
    zeros = (0,) * instance.n
    ones = (1,) * instance.n
    if condition.caps:
        caps = [min(cap // 1, total) for cap, total in zip(condition.caps, instance.sums)]
        return WholeSides(ones, zeros, caps)
    # Envy compares weights of one viewer. Equitability needs a unit that all agents share.
    units = instance.factors if condition.form is Form.EQUITY else ones
    # Safeguard: whole sides count per share.
    if condition.is_plain and "shares" not in instance.ruled_by:
        return WholeSides(units, units, zeros)
    shares = instance.shares
    common = lcm(*shares)
    per_share = [unit * common // share for unit, share in zip(units, shares)]
    numerator, denominator = condition.factor.as_integer_ratio()
    on_rest = [denominator * unit for unit in per_share]
    # Safeguard: the whole sides have the condition's factor.
    on_load = [numerator * unit for unit in per_share]
    if not condition.slack:
        return WholeSides(on_rest, on_load, zeros)
    slacks = enumerate(condition.slack)
    # Safeguard: the whole sides have the condition's slack.
    constant = [slack * _mean_share(shares, i) * on_rest[i] // 1 for i, slack in slacks]
    return WholeSides(on_rest, on_load, constant)
