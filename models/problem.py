"""What a solver reads. A problem says three things apart.

- The *objective* is a table to minimise, with no negative entry: the costs of chores, or the
  regrets of goods. A good regrets what its keenest agent would value it above its holder.
- The criterion is *conditions*, each a family of inequalities between rests, loads and constants.
- The rules are *quotas*.

In a problem's unit no agent's total is above 1, so that tolerances mean the same in raw units.
"""

from collections.abc import Iterator, Sequence
from enum import Enum
from fractions import Fraction
from functools import cached_property
from itertools import permutations
from operator import mul
from typing import NamedTuple

from chorebench.models.allocation import Owner, best_holders, scaled_loss
from chorebench.models.criteria import Criterion, Removal, Yardstick
from chorebench.models.instance import Instance
from chorebench.models.quotas import Quotas


class Form(Enum):
    """A family of inequalities, for all agents i and j. Each bundle counts per share of its holder.

    ``load(i, j)`` is j's bundle by i's numbers, and ``rest(i, j)`` the same less the removed item.
    """

    EQUITY = "rest(i, i) <= load(j, j)"
    OWN_ENVY = "rest(i, i) <= load(i, j)"
    OTHERS_ENVY = "rest(i, j) <= load(i, i)"
    OWN_CAP = "rest(i, i) <= cap(i)"
    OUTSIDE_CAP = "rest(i, all that i does not hold) <= cap(i)"


# Equitability reads the same for both kinds. For goods, an agent has enough if she lacks little.
FORMS = {
    Yardstick.EQUITY: {"chores": Form.EQUITY, "goods": Form.EQUITY},
    Yardstick.ENVY: {"chores": Form.OWN_ENVY, "goods": Form.OTHERS_ENVY},
    Yardstick.SHARE: {"chores": Form.OWN_CAP, "goods": Form.OUTSIDE_CAP},
    Yardstick.CAP: {"chores": Form.OWN_CAP, "goods": Form.OUTSIDE_CAP},
}


class Condition(NamedTuple):
    form: Form
    removal: Removal
    caps: Sequence[Fraction | int]  # in each agent's weights; none unless the form has them
    part: Criterion


class View(NamedTuple):
    """The holder's bundle, or all that is ``outside`` it, by the viewer's numbers."""

    viewer: int
    holder: int
    outside: bool = False


class Inequality(NamedTuple):
    """The rest of one view is at most ``ratio`` times the load of another, or else a cap."""

    rest: View
    load: View | None
    ratio: Fraction = Fraction(0)
    cap: Fraction | int = 0  # in the viewer's weights


def conditions_of(instance: Instance, criterion: Criterion) -> list[Condition]:
    """Of all its parts but `none` and users' tests."""
    if (found := criterion.known_conditions.get(instance.kind)) is not None:
        return found
    found = []
    for part in criterion.parts:
        if part.yardstick is not Yardstick.NONE and part.yardstick is not Yardstick.TEST:
            form, caps = FORMS[part.yardstick][instance.kind], list[Fraction | int]()
            if form is Form.OWN_CAP:
                caps = list(part.limits(instance))
            elif form is Form.OUTSIDE_CAP:
                caps = [total - least for total, least in zip(instance.sums, part.limits(instance))]
            found.append(Condition(form, part.removal, caps, part))
    if not any(condition.caps for condition in found):  # then they are the same for any instance
        criterion.known_conditions[instance.kind] = found
    return found


def inequality(condition: Condition, shares: Sequence[int], i: int, j: int) -> Inequality:
    """The one that `Form` writes for these agents. A cap has no use for j."""
    if condition.caps:
        return Inequality(
            View(i, i, condition.form is Form.OUTSIDE_CAP), None, cap=condition.caps[i]
        )
    rest, load = {
        Form.EQUITY: (View(i, i), View(j, j)),
        Form.OWN_ENVY: (View(i, i), View(i, j)),
        Form.OTHERS_ENVY: (View(i, j), View(i, i)),
    }[condition.form]
    return Inequality(rest, load, Fraction(shares[rest.holder], shares[load.holder]))


class Problem:
    """Agent i's number for item o is ``weights[i][o] * factors[i] / denominator``."""

    def __init__(
        self, instance: Instance, criterion: Criterion, raw_unit: Fraction | None = None
    ) -> None:
        """In raw units, 1 stands for the largest total, or for a larger ``raw_unit``."""
        self.instance, self.criterion = instance, criterion
        self.n, self.m, self.weights = instance.n, instance.m, instance.weights
        self.totals, self.factors, self.shares = instance.totals, instance.factors, instance.shares
        self.denominator = instance.denominator
        if not instance.normalise:
            self.denominator = max(map(mul, self.totals, self.factors))
            if raw_unit is not None:
                self.denominator = int(raw_unit * instance.denominator)
        self._conditions: list[Condition] | None = None
        self.sums_loads = instance.kind == "chores"  # or else the objective falls as loads rise

    @property
    def conditions(self) -> list[Condition]:
        """The first is the likeliest to bind, and leads the bounds."""
        if self._conditions is None:
            self._conditions = conditions_of(self.instance, self.criterion)
        return self._conditions

    @property
    def form(self) -> Form | None:
        """That of the leading condition."""
        return self.conditions[0].form if self.conditions else None

    @property
    def has_negative_cap(self) -> bool:
        """No allocation keeps such a cap, and no solver is given one."""
        return any(min(condition.caps, default=0) < 0 for condition in self.conditions)

    def inequalities(self, condition: Condition) -> Iterator[Inequality]:
        agents = range(self.n)
        pairs = zip(agents, agents) if condition.caps else permutations(agents, 2)
        return (inequality(condition, self.shares, i, j) for i, j in pairs)

    @property
    def quotas(self) -> Quotas:
        return self.instance.quotas

    @property
    def grains(self) -> Sequence[Fraction | int]:
        """How many of each agent's weights make 1."""
        return self.totals if self.instance.normalise else self._raw_grains

    @cached_property
    def _raw_grains(self) -> list[Fraction]:
        return [Fraction(self.denominator, factor) for factor in self.factors]

    @cached_property
    def objective(self) -> list[list[int]]:
        """[agent][item], times the denominator."""
        rows = zip(self.instance.item_weights, self.factors)
        table = [[w * factor for w in row] for row, factor in rows]
        if not self.sums_loads:
            keenest = list(map(max, zip(*table)))
            for row in table:
                row[:] = [most - own for most, own in zip(keenest, row)]
        return [list(self.instance.for_each_copy(row)) for row in table]

    @property
    def offset(self) -> int:
        """Times the denominator: the objective of an allocation less its loss."""
        return 0 if self.sums_loads else self._most_welfare

    @cached_property
    def _most_welfare(self) -> int:
        return -scaled_loss(self.instance, best_holders(self.instance))

    def scaled_cost(self, owner: Owner) -> int:
        """An allocation's objective, times the denominator."""
        return self.offset + scaled_loss(self.instance, owner)

    def cost(self, owner: Owner) -> Fraction:
        """An allocation's objective, which is at most n."""
        return Fraction(self.scaled_cost(owner), self.denominator)

    def loss_at(self, cost: Fraction) -> Fraction:
        """From an objective to the user's own unit: the social cost, or minus the welfare."""
        if self.sums_loads and self.instance.normalise:
            return cost
        return (cost * self.denominator - self.offset) / self.instance.denominator

    def float_weights(self) -> list[list[float]]:
        """Each agent's numbers, correctly rounded, with each item once."""
        ratios = (grain.as_integer_ratio() for grain in self.grains)
        rows = zip(self.instance.item_weights, ratios)
        return [[w * q / p for w in row] for row, (p, q) in rows]

    def float_objective(self) -> list[list[float]]:
        """Each within a rounding error of the largest number, with each item once."""
        weights = self.float_weights()
        if self.sums_loads:
            return weights
        keenest = list(map(max, zip(*weights)))
        return [[most - own for most, own in zip(keenest, row)] for row in weights]
