"""An objective of which less is better for goods too, which may be infinite, and refuses shares."""

import math
from fractions import Fraction

from chorebench.models.allocation import loads_of
from chorebench.models.objectives.catalogue import NamedObjective
from chorebench.models.objectives.objective import Objective


class Inequality(Objective):
    """The largest load over the least."""

    sign = 1

    def __init__(self, instance):
        self.instance = instance

    def value(self, owner):
        loads = loads_of(self.instance, owner)
        return max(loads) / min(loads) if min(loads) else math.inf

    def rank(self, owner):
        return self.value(owner)

    def cost(self, owner):
        value = self.value(owner)
        return Fraction(1) if value == math.inf else 1 - 1 / value

    def value_at(self, cost):
        return math.inf if cost >= 1 else 1 / (1 - cost)

    def traits_of_agents(self):
        return [range(self.instance.n)]


class ForEqualShares(NamedObjective):
    def sign(self, kind):
        return 1

    def refusal(self, traits):
        return "inequality needs equal shares" if "shares" in traits else None


INEQUALITY = ForEqualShares("inequality", "the largest load over the least", Inequality)
