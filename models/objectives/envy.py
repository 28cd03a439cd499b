"""How much envy is left: the largest, and the least payments that would end all of it.

Both need equal shares. Their amounts are whole numbers here, times `Instance.denominator`.
"""

import math
from fractions import Fraction

from chorebench.models.allocation import Owner
from chorebench.models.criteria import Criterion, Yardstick, joined, load_limits
from chorebench.models.instance import Instance
from chorebench.models.objectives.objective import Value
from chorebench.models.objectives.threshold import Threshold


def envy_table(instance: Instance, owner: Owner) -> list[list[int]]:
    """How much each agent would gain by having each other's bundle. It may be negative."""
    table = []
    for agent, (weights, factor) in enumerate(zip(instance.weights, instance.factors)):
        seen = [0] * instance.n
        for holder, weight in zip(owner, weights):
            seen[holder] += weight
        unit = instance.words.sign * factor
        table.append([(seen[agent] - load) * unit for load in seen])
    return table


class _OfEnvy(Threshold):
    """An amount of envy, or of money. No envy is larger than it."""

    sign = 1
    denominator: int  # A cost is the amount over this.

    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    def value_at(self, cost: Fraction) -> Fraction:
        return cost * self.denominator / self.instance.denominator

    def next_cost(self, cost: Fraction) -> Fraction:
        return Fraction(math.floor(cost * self.denominator) + 1, self.denominator)

    def demands(self, most_cost: Fraction) -> Criterion:
        instance = self.instance
        most = math.floor(most_cost * self.denominator)
        # An agent's envy is a whole number of her weights.
        most = max(most - most % factor for factor in instance.factors)
        slack = Fraction(most, instance.denominator)
        little_envy = Criterion("little envy", "", Yardstick.ENVY, slack=slack)
        if instance.kind == "chores":
            return little_envy
        # Someone holds her best good, so she needs its value less the slack.
        rows = zip(instance.item_weights, instance.factors)
        needs = [max(max(row) - most // factor, 0) for row, factor in rows]
        return joined([little_envy, load_limits(needs)]) if any(needs) else little_envy


class LargestEnvy(_OfEnvy):
    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.denominator = instance.largest_total

    def rank(self, owner: Owner) -> int:
        return max(map(max, envy_table(self.instance, owner)))

    def value(self, owner: Owner) -> Fraction:
        return Fraction(self.rank(owner), self.instance.denominator)

    def cost(self, owner: Owner) -> Fraction:
        return Fraction(self.rank(owner), self.denominator)

    def cost_to_beat(self, owner: Owner) -> Fraction:
        return Fraction(self.rank(owner) - 1, self.denominator)


class Subsidy(_OfEnvy):
    """An allocation whose envy no payments can end has an infinite subsidy, and does not count."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.denominator = instance.n * instance.largest_total

    def payments(self, owner: Owner) -> list[Fraction] | None:
        """The least that each agent must be paid, in the instance's unit."""
        payments = self._whole_payments(owner)
        if payments is None:
            return None
        return [Fraction(payment, self.instance.denominator) for payment in payments]

    def _whole_payments(self, owner: Owner) -> list[int] | None:
        """Each is the heaviest path of envy from her (Halpern and Shah, 2019).

        No path has n arcs, so one that still grows then runs round a positive cycle.
        """
        envy = envy_table(self.instance, owner)
        payments = [0] * self.instance.n
        for _ in range(self.instance.n):
            raised = [max(a + b for a, b in zip(row, payments)) for row in envy]
            if raised == payments:
                return payments
            payments = raised
        return None

    def rank(self, owner: Owner) -> int | float:
        payments = self._whole_payments(owner)
        return math.inf if payments is None else sum(payments)

    def counts(self, owner: Owner) -> bool:
        return self._whole_payments(owner) is not None

    def value(self, owner: Owner) -> Value:
        payments = self.payments(owner)
        return math.inf if payments is None else sum(payments, Fraction(0))

    def cost(self, owner: Owner) -> Fraction:
        payments = self._whole_payments(owner)
        if payments is None:
            return Fraction(self.instance.n)
        return Fraction(sum(payments), self.denominator)

    def cost_to_beat(self, owner: Owner) -> Fraction:
        return self.cost(owner) - Fraction(1, self.denominator)
