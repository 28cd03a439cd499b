"""The two stages of Nash welfare: the fewest agents with nothing, and then the largest product.

The second minimises a weighted mean of *shortfalls*: the logarithm of an agent's total over her
load. A shortfall is convex in the load. So it lies above each of its tangents, and at whole loads
above the line through its values at any two neighbouring ones, a *chord*. A geometric grid of such
lines starts the model. Each answer then adds the chords at its own loads, where they are exact,
until the bound meets the true value.

A *stage* is one level of a lexicographic objective in a MILP, and its *loss* is what that level
minimises: see `stage.py`. Loads and totals are in each agent's whole weights.
"""

import math
from fractions import Fraction
from typing import Any

from chorebench.models.allocation import Owner, own_weights
from chorebench.models.objectives.nash import NashWelfare
from chorebench.models.stages.stage import ObjectiveStage, StagedModel, Terms

# On the grid, a load counts at most so many steps. Finer weights are scaled down for it.
MAX_LOAD_STEPS = 10**5
# Between lines at loads of ratio r, a shortfall is underrated by at most (log r)^2 / 8. A finer
# grid slows each run by more than it saves in runs.
FINE_RATIO = 1.1
# Below this part of an agent's proportional load, the optimum is rare, and the grid is coarse.
FINE_FROM = 0.5
COARSE_RATIO = 2.0
# From this load on, floats cannot tell a chord from a tangent.
FLAT_LOAD = 2**53


def nash_stages(model: StagedModel, objective: NashWelfare) -> list[ObjectiveStage]:
    first = AgentsWithNothing(model, objective)
    return [first, MeanShortfall(model, objective, first)]


class AgentsWithNothing(ObjectiveStage):
    """The first stage, whose loss is the number of agents who get nothing that they value."""

    def __init__(self, model: StagedModel, objective: NashWelfare) -> None:
        super().__init__(model)
        self._instance = objective.instance
        self.scale = 1
        self.is_whole = True
        self.has_nothing: list[Any] = []

    def begin(self, incumbent: Owner | None) -> None:
        for agent, weights in enumerate(self._instance.item_weights):
            self.model.tick()
            has_nothing = self.model.add_variable(f"nothing_{agent}", 1, is_whole=True)
            valued_items: Terms = [
                (x, -1) for item, x in self.model.x[agent].items() if weights[item]
            ]
            # She holds an item that she values, or `has_nothing` is 1.
            self.model.add_row([*valued_items, (has_nothing, -1)], -1)
            self.has_nothing.append(has_nothing)
            self.terms.append((has_nothing, 1))

    def loss(self, owner: Owner) -> Fraction:
        return Fraction(own_weights(self._instance, owner).count(0))

    def least_cost(self, bound: Fraction, incumbent: Owner | None) -> Fraction:
        return Fraction(0)


class MeanShortfall(ObjectiveStage):
    """Its loss is a constant less the logarithm of the geometric mean of the positive values.

    So a small difference of two losses is the relative difference of the two means.
    """

    def __init__(
        self, model: StagedModel, objective: NashWelfare, first: AgentsWithNothing
    ) -> None:
        super().__init__(model)
        self._objective = objective
        self._instance = objective.instance
        self._has_nothing = first.has_nothing
        self._agents = [agent for agent, total in enumerate(self._instance.sums) if total]
        self._sum_of_shares = 1.0  # The mean divides by this sum of shares.
        self._price_of_nothing = dict.fromkeys(self._agents, 0.0)  # in place of a shortfall
        self._shortfalls: dict[int, Any] = {}  # Each is weighted and scaled.
        self._exact_at: set[tuple[int, int]] = set()  # the (agent, load) pairs that have a chord

    def begin(self, incumbent: Owner | None) -> None:
        assert incumbent is not None, "the first stage has found one"
        agents_with_value = sum(load > 0 for load in own_weights(self._instance, incumbent))
        if agents_with_value:
            # The first stage fixes how many they are, but not who. So the largest shares stand in.
            self._sum_of_shares = sum(sorted(self._objective.shares)[-agents_with_value:])
        if agents_with_value < len(self._agents):
            self._price_having_nothing()
        if self.model.is_integral:
            self._fit_the_scale()
        for agent in self._agents:
            self.model.tick()
            most = math.ceil(self.scale * self._largest_shortfall(agent))
            shortfall = self.model.add_variable(f"shortfall_{agent}", most, is_whole=False)
            self._shortfalls[agent] = shortfall
            self.terms.append((shortfall, 1))
            self.terms.append(
                (self._has_nothing[agent], self.scale * self._price_of_nothing[agent])
            )
            self._add_grid(agent)

    def _weight_in_mean(self, agent: int) -> float:
        return self._objective.shares[agent] / self._sum_of_shares

    def _largest_shortfall(self, agent: int) -> float:
        """Bound her weighted shortfall. None of her lines is higher, even at a load of zero."""
        return self._weight_in_mean(agent) * (math.log(self._instance.sums[agent]) + 1)

    def _price_having_nothing(self) -> None:
        """Set what each agent adds to the loss if she gets nothing.

        The log of her value is the log of her total, in the instance's unit, less her shortfall.
        With nothing she drops out of the product, which so loses the log of her total. The first
        stage fixes the number of such agents, so all prices can be shifted until the least is 0.
        """
        log_wholes = self._objective.log_wholes
        prices = {agent: self._weight_in_mean(agent) * log_wholes[agent] for agent in self._agents}
        least = min(prices.values())
        # Safeguard: it matters to the product which agents are left with nothing.
        self._price_of_nothing = {agent: price - least for agent, price in prices.items()}

    def _fit_the_scale(self) -> None:
        """No coefficient may be above the model's magnification."""
        shortfalls = map(self._largest_shortfall, self._agents)
        largest = max([1.0, *shortfalls, *self._price_of_nothing.values()])
        self.scale = math.floor(self.model.magnification / largest)

    def _add_grid(self, agent: int) -> None:
        """Add lines under her shortfall, at loads that fall geometrically from her total.

        The rows are short, since they share one variable for her load. The line at ``point`` is
        ``log(steps / point) + drop * (1 - load / point)``.
        """
        instance = self._instance
        total = instance.sums[agent]
        steps = min(total, MAX_LOAD_STEPS)
        load = self.model.add_variable(f"load_{agent}", steps, is_whole=False)
        weights = instance.item_weights[agent]
        row: Terms = [(load, 1)]
        for item, x in self.model.x[agent].items():
            row.append((x, self.quotient(-weights[item] * steps, total)))
        self.model.add_row(row, 0)

        proportional_load = steps * self._objective.shares[agent] / instance.n
        point = steps
        while point >= 1:
            # Safeguard: a load that is scaled down is not whole, and gets tangents for chords.
            drop = _drop_of_chord(point) if steps == total else 1.0
            at_zero = math.log(steps / point) + drop
            self._add_line(agent, at_zero, [(load, drop / point)])
            ratio = FINE_RATIO if point > FINE_FROM * proportional_load else COARSE_RATIO
            point = math.floor(point / ratio)

    def _add_line(self, agent: int, at_zero: float, falls_by: Terms) -> None:
        """Add the row ``shortfall >= at_zero - sum(falls_by)``, which lapses if she has nothing."""
        factor = self.scale * self._weight_in_mean(agent)
        row = [(variable, -factor * fall) for variable, fall in falls_by]
        row.append((self._has_nothing[agent], -factor * at_zero))
        row.append((self._shortfalls[agent], -1))
        self.model.add_row(row, -factor * at_zero)

    def refine(self, proposal: Owner, incumbent: Owner) -> bool:
        loads = own_weights(self._instance, proposal)
        new = {(agent, load) for agent, load in enumerate(loads) if load} - self._exact_at
        for agent, load in sorted(new):
            self._add_exact_chord(agent, load)
        self._exact_at |= new
        return bool(new)

    def _add_exact_chord(self, agent: int, load: int) -> None:
        """It is written in the items themselves, so that it is precise even at a tiny load.

        An item that alone takes the line below zero is taken to bring it to zero. That loses
        nothing, as no shortfall is negative, and it keeps all coefficients small.
        """
        weights = self._instance.item_weights[agent]
        drop = _drop_of_chord(load)
        at_zero = math.log(self._instance.sums[agent]) - math.log(load) + drop
        enough = load * math.ceil(at_zero / drop)  # A larger weight could overflow a float.
        falls_by = []
        for item, x in self.model.x[agent].items():
            fall = drop * (min(weights[item], enough) / load)
            falls_by.append((x, min(fall, at_zero)))
        self._add_line(agent, at_zero, falls_by)

    def loss(self, owner: Owner) -> Fraction:
        loads = own_weights(self._instance, owner)
        parts = []
        for agent in self._agents:
            if loads[agent]:
                shortfall = math.log(self._instance.sums[agent]) - math.log(loads[agent])
                parts.append(self._weight_in_mean(agent) * shortfall)
            else:
                parts.append(self._price_of_nothing[agent])
        return Fraction(math.fsum(parts))

    def least_cost(self, bound: Fraction, incumbent: Owner | None) -> Fraction:
        """Among allocations with equally many agents at zero, the cost is linear in the loss."""
        assert incumbent is not None, "the first stage has found one"
        to_cost = Fraction(self._sum_of_shares / self._objective.unit)
        return self._objective.cost(incumbent) - (self.loss(incumbent) - bound) * to_cost


def _drop_of_chord(load: int) -> float:
    """Return how far the chord through this load and the next falls from a load of zero to here.

    That is the load times the size of its slope, ``log(1 + 1 / load)``. A tangent falls by 1.
    """
    if load >= FLAT_LOAD:
        return 1.0
    return load * math.log1p(1 / load)
