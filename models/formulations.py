"""The cheapest fair allocation as a MILP, built with PuLP. Variables are named by index."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import pulp

from chorebench.models.criteria import (
    LINEAR_CRITERIA,
    Criterion,
    Yardstick,
    less_cheapest_nonzero,
    less_costliest,
)
from chorebench.models.errors import look_up
from chorebench.models.instance import Instance
from chorebench.models.symmetry import twin_agents, twin_items

Terms = list[tuple[Any, float]]


class Model:
    """Binary ``x[i][o]``, each item assigned once and by the rules, the social cost minimised.

    ``allowed`` leaves out the pairs that are known to be useless. ``slack`` loosens each fairness
    row. ``on_row`` is called for every row, so that a caller can abandon a long build.
    """

    def __init__(
        self,
        instance: Instance,
        criterion: Criterion,
        allowed: Sequence[Sequence[bool]] | None = None,
        slack: float = 0.0,
        on_row: Callable[[], None] = lambda: None,
    ) -> None:
        LINEAR_CRITERIA.require(criterion, "the MILP")
        self.instance, self.slack, self.on_row = instance, slack, on_row
        self.criterion, self.suffix = criterion, ""  # of the part whose rows are being added
        barred = set(instance.forbidden)
        self.costs = instance.float_costs()
        self.agents = range(instance.n)
        self.problem = pulp.LpProblem(
            f"SC_{re.sub('[^a-z0-9]', '_', criterion.name)}", pulp.LpMinimize
        )
        self.x = [
            {
                o: self.variable(f"x_{i}_{o}", pulp.LpBinary)
                for o in range(instance.m)
                if (allowed is None or allowed[i][o]) and (i, o) not in barred
            }
            for i in self.agents
        ]
        self.problem.setObjective(_sum(term for i in self.agents for term in self.cost(i, i)))
        for o in range(instance.m):
            self.problem += _sum((row[o], 1) for row in self.x if o in row) == 1
        for row, fewest, most in zip(self.x, instance.min_items, instance.max_items):
            count = [(x, 1.0) for x in row.values()]
            if fewest:
                self.at_most([], count, -fewest)
            if most < len(row):
                self.at_most(count, [], most)

    def variable(self, name: str, kind: str = pulp.LpContinuous) -> Any:
        return self.problem.add_variable(name + self.suffix, 0, 1, kind)

    def cost(self, viewer: int, holder: int, times: float = 1.0) -> Terms:
        """c_viewer(A_holder)."""
        return [(x, times * self.costs[viewer][o]) for o, x in self.x[holder].items()]

    def at_most(self, left: Terms, right: Terms, constant: float = 0.0) -> None:
        """Add the row ``left <= right + constant``."""
        self.on_row()
        if left or right:
            self.problem += _sum(left + [(v, -factor) for v, factor in right]) <= constant

    def yardsticks(self, agent: int) -> list[tuple[Terms, float]]:
        """Everything that the agent's rest may not exceed, as terms and a constant."""
        shares, envy = self.instance.shares, self.criterion.yardstick is Yardstick.ENVY
        if self.criterion.yardstick is Yardstick.SHARE:
            return [([], shares[agent] / sum(shares) + self.slack)]
        return [
            (self.cost(agent if envy else j, j, shares[agent] / shares[j]), self.slack)
            for j in self.agents
            if j != agent
        ]

    def removable(self, agent: int) -> list[int]:
        nonzero = self.criterion.removal is less_cheapest_nonzero
        return [o for o in self.x[agent] if self.instance.weights[agent][o] or not nonzero]


def _sum(terms: Iterable[tuple[Any, float]]) -> Any:
    pairs = list(terms)
    if hasattr(pulp.LpAffineExpression, "from_list"):  # PuLP 4
        return pulp.LpAffineExpression.from_list(pairs)
    return pulp.LpAffineExpression(pairs)


def add_big_m_fairness(model: Model) -> None:
    """The textbook model: a row per pair of agents and removed item, switched off by M = 1."""
    for i in model.agents:
        own = model.cost(i, i)
        for k, (yardstick, constant) in enumerate(model.yardsticks(i)):
            if model.criterion.removal is less_costliest:
                removed = _choose_removed_item(model, i, k)
                for o, y in removed.items():
                    model.at_most([*own, (y, 1)], yardstick, constant + model.costs[i][o] + 1)
            else:
                for o in model.removable(i):
                    switched = [(x, 1 if x is model.x[i][o] else cost) for x, cost in own]
                    model.at_most(switched, yardstick, constant + 1)


def _choose_removed_item(model: Model, agent: int, comparison: int) -> dict[int, Any]:
    """Binaries that pick one item of the bundle, unless a further one says that it is empty."""
    label = f"{agent}_{comparison}"
    removed = {o: model.variable(f"y_{label}_{o}", pulp.LpBinary) for o in model.x[agent]}
    empty = model.variable(f"empty_{label}", pulp.LpBinary)
    for o, x in model.x[agent].items():
        model.at_most([(removed[o], 1)], [(x, 1)])
        model.at_most([(x, 1), (empty, 1)], [], 1)
    model.problem += _sum((y, 1) for y in (*removed.values(), empty)) == 1
    return removed


def add_compact_fairness(model: Model) -> None:
    """One removal per agent, in continuous variables, and no M."""
    costliest = model.criterion.removal is less_costliest
    equity = model.criterion.yardstick is Yardstick.EQUITY
    levels, shares = [model.variable("level")] if equity else [], model.instance.shares
    for i in model.agents:
        level = [(variable, shares[i] / max(shares)) for variable in levels]
        removed, most = (_costliest_item if costliest else _cheapest_item)(model, i)
        rest = model.cost(i, i) + [(variable, -cost) for variable, cost in removed]
        if equity:
            model.at_most(rest, level, most + model.slack)
            model.at_most(level, model.cost(i, i))
        else:
            for yardstick, constant in model.yardsticks(i):
                model.at_most(rest, yardstick, most + constant)


def _costliest_item(model: Model, agent: int) -> tuple[Terms, float]:
    y = {o: model.variable(f"y_{agent}_{o}") for o in model.x[agent]}
    for o, x in model.x[agent].items():
        model.at_most([(y[o], 1)], [(x, 1)])
    model.at_most([(variable, 1) for variable in y.values()], [], 1)
    return [(variable, model.costs[agent][o]) for o, variable in y.items()], 0.0


def _cheapest_item(model: Model, agent: int) -> tuple[Terms, float]:
    """Her largest cost, less a step for each k such that she holds one of her k cheapest items."""
    costs = model.costs[agent]
    rising = sorted(model.removable(agent), key=costs.__getitem__)
    steps: Terms = []
    for k, (o, following) in enumerate(pairwise(rising)):
        u = model.variable(f"u_{agent}_{k}")
        model.at_most([(model.x[agent][o], 1)], [(u, 1)])
        if steps:
            model.at_most([(steps[-1][0], 1)], [(u, 1)])
        steps.append((u, costs[o] - costs[following]))
    return steps, costs[rising[-1]] if rising else 0.0


def add_caps(model: Model) -> None:
    instance = model.instance
    for i, (most, total) in enumerate(zip(model.criterion.limits(instance), instance.totals)):
        model.at_most(model.cost(i, i), [], most // 1 / total + model.slack)


def break_symmetry(model: Model) -> None:
    """Keep only allocations that obey the rules of `symmetry.first_of_its_kind`."""
    for o, twin in enumerate(twin_items(model.instance)):
        if twin >= 0:
            owner_of_twin, owner = (
                [(row[item], float(i)) for i, row in enumerate(model.x) if item in row]
                for item in (twin, o)
            )
            model.at_most(owner_of_twin, owner)
    for i, twin in enumerate(twin_agents(model.instance, model.criterion)):
        if twin >= 0:
            for o, x in model.x[i].items():
                model.at_most([(x, 1)], [(y, 1) for item, y in model.x[twin].items() if item < o])


FORMULATIONS = {"compact": add_compact_fairness, "bigm": add_big_m_fairness}


def build_model(
    instance: Instance, criterion: Criterion, formulation: str, **settings: Any
) -> Model:
    add_fairness = look_up("formulation", formulation, FORMULATIONS)
    model = Model(instance, criterion, **settings)
    for k, part in enumerate(criterion.parts):
        model.criterion, model.suffix = part, f"_part{k}" if k else ""
        (add_caps if part.yardstick is Yardstick.CAP else add_fairness)(model)
    model.criterion = criterion
    return model
