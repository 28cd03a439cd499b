"""The best fair allocation as a MILP, built with PuLP. Variables are named by index."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import pulp

from chorebench.models.criteria import Removal, less_cheapest_nonzero, less_costliest, less_nothing
from chorebench.models.errors import look_up
from chorebench.models.problem import Condition, Form, Inequality, Problem, View
from chorebench.models.symmetry import twin_agents, twin_items

Terms = list[tuple[Any, float]]


class Linear(NamedTuple):
    """A sum of variables with factors, and a constant. PuLP's own is far slower to add."""

    terms: Terms
    constant: float = 0.0

    def plus(self, other: "Linear", times: float = 1.0) -> "Linear":
        terms = self.terms + [(variable, times * factor) for variable, factor in other.terms]
        return Linear(terms, self.constant + times * other.constant)


def _just(variable: Any) -> Linear:
    return Linear([(variable, 1.0)])


ZERO, ONE = Linear([]), Linear([], 1.0)


class Model:
    """Binary ``x[i][o]`` says that agent i holds a copy of item o. The objective is minimised.

    ``allowed`` leaves out the pairs that are known to be useless. ``slack`` loosens each fairness
    row. ``on_row`` is called for every row, so that a caller can abandon a long build.
    """

    def __init__(
        self,
        problem: Problem,
        allowed: Sequence[Sequence[bool]] | None = None,
        slack: float = 0.0,
        on_row: Callable[[], None] = lambda: None,
    ) -> None:
        problem.criterion.require_linear("the MILP")
        self.problem, self.slack, self.on_row, self.suffix = problem, slack, on_row, ""
        quotas, self.agents = problem.quotas, range(problem.n)
        self.supply, copies = quotas.supply, quotas.copies_of
        self.weights, self.objective = problem.float_weights(), problem.float_objective()
        name = re.sub("[^a-z0-9]", "_", problem.criterion.name)
        self.program = pulp.LpProblem(f"SC_{name}", pulp.LpMinimize)
        self.x: list[dict[int, Any]] = []
        for i in self.agents:
            on_row()
            self.x.append(
                {
                    o: self.variable(f"x_{i}_{o}", pulp.LpBinary)
                    for o, own in enumerate(copies)
                    if (allowed is None or any(allowed[i][own.start : own.stop]))
                    and (i, o) not in quotas.forbidden
                }
            )
        self.set_objective(self.objective)
        for o, supply in enumerate(self.supply):
            on_row()
            self.program += _sum((row[o], 1) for row in self.x if o in row) == supply
        for items, least, most in quotas.counts_and_groups:
            for i, row in enumerate(self.x):
                count = Linear([(row[o], 1.0) for o in items if o in row])
                if least[i]:
                    self.at_most(Linear([], least[i]), count)
                if most[i] < len(count.terms):
                    self.at_most(count, Linear([], most[i]))

    def set_objective(self, table: Sequence[Sequence[float]]) -> None:
        terms = ((x, table[i][o]) for i in self.agents for o, x in self.x[i].items())
        self.program.setObjective(_sum(terms))

    def variable(self, name: str, kind: str = pulp.LpContinuous) -> Any:
        return self.program.add_variable(name + self.suffix, 0, 1, kind)

    def at_most(self, left: Linear, right: Linear, slack: float = 0.0) -> None:
        self.on_row()
        terms, constant = left.plus(right, -1)
        if terms or constant > slack:
            self.program += _sum(terms) <= slack - constant

    def load(self, view: View) -> Linear:
        weights = self.weights[view.viewer]
        held = Linear([(x, weights[o]) for o, x in self.x[view.holder].items()])
        everything = sum(weight * supply for weight, supply in zip(weights, self.supply))
        return Linear([], everything).plus(held, -1) if view.outside else held

    def removable(self, view: View, removal: Removal) -> dict[int, Linear]:
        """For each item that could be set aside, 1 if some copy of it is in view."""
        own, row = self.x[view.holder], self.problem.weights[view.viewer]
        present = {o: _just(x) for o, x in own.items()}
        if view.outside:
            present = {
                o: ONE.plus(present[o], -1) if o in own and supply == 1 else ONE
                for o, supply in enumerate(self.supply)
            }
        copies, nonzero = self.problem.quotas.copies_of, removal is less_cheapest_nonzero
        return {o: is_there for o, is_there in present.items() if row[copies[o][0]] or not nonzero}

    def yardstick(self, inequality: Inequality) -> Linear:
        if inequality.load:
            return ZERO.plus(self.load(inequality.load), float(inequality.ratio))
        return Linear([], float(inequality.cap // 1 / self.problem.grains[inequality.rest.viewer]))


def _sum(terms: Iterable[tuple[Any, float]]) -> Any:
    merged: dict[str, tuple[Any, float]] = {}
    for variable, factor in terms:
        merged[variable.name] = variable, factor + merged.get(variable.name, (None, 0))[1]
    pairs = list(merged.values())
    if hasattr(pulp.LpAffineExpression, "from_list"):  # PuLP 4
        return pulp.LpAffineExpression.from_list(pairs)
    return pulp.LpAffineExpression(pairs)


def add_big_m_fairness(model: Model, condition: Condition) -> None:
    """The textbook model: a row per inequality and removed item, switched off by M = 1."""
    for k, inequality in enumerate(model.problem.inequalities(condition)):
        view, most = inequality.rest, model.yardstick(inequality)
        load, switches = model.load(view), model.removable(view, condition.removal)
        if condition.removal is less_nothing:
            model.at_most(load, most, model.slack)
            continue
        if condition.removal is less_costliest:
            switches = _choose_removed_item(model, switches, k)
        if most.constant < 0:  # not even an empty set's rest is so small
            model.at_most(ZERO, most, model.slack)
        for o, is_removed in switches.items():
            off = 1 + model.weights[view.viewer][o]
            model.at_most(load.plus(is_removed), most, off + model.slack)


def _choose_removed_item(model: Model, present: dict[int, Linear], row: int) -> dict[int, Linear]:
    """Binaries that pick one item in view, unless a further one says that there is none."""
    removed = {o: model.variable(f"y_{row}_{o}", pulp.LpBinary) for o in present}
    empty = model.variable(f"empty_{row}", pulp.LpBinary)
    for o, is_there in present.items():
        model.at_most(_just(removed[o]), is_there)
        model.at_most(is_there.plus(_just(empty)), ONE)
    model.program += _sum((y, 1) for y in (*removed.values(), empty)) == 1
    return {o: _just(y) for o, y in removed.items()}


def add_compact_fairness(model: Model, condition: Condition) -> None:
    """One removal for each view, in continuous variables, and no M."""

    @cache
    def rest(view: View) -> Linear:
        if condition.removal is less_nothing:
            return model.load(view)
        removed = _costliest_item if condition.removal is less_costliest else _cheapest_item
        label = str(view.viewer) + f"_{view.holder}" * (view.holder != view.viewer)
        present, weights = model.removable(view, condition.removal), model.weights[view.viewer]
        return model.load(view).plus(removed(model, present, weights, label), -1)

    if condition.form is Form.EQUITY:  # one level between all rests and all loads
        variable, shares = model.variable("level"), model.problem.shares
        for i in model.agents:
            level = Linear([(variable, shares[i] / max(shares))])
            model.at_most(rest(View(i, i)), level, model.slack)
            model.at_most(level, model.load(View(i, i)))
        return
    for inequality in model.problem.inequalities(condition):
        model.at_most(rest(inequality.rest), model.yardstick(inequality), model.slack)


def _costliest_item(
    model: Model, present: dict[int, Linear], weights: list[float], label: str
) -> Linear:
    y = {o: model.variable(f"y_{label}_{o}") for o in present}
    for o, is_there in present.items():
        model.at_most(_just(y[o]), is_there)
    model.at_most(Linear([(variable, 1.0) for variable in y.values()]), ONE)
    return Linear([(variable, weights[o]) for o, variable in y.items()])


def _cheapest_item(
    model: Model, present: dict[int, Linear], weights: list[float], label: str
) -> Linear:
    """The largest weight, less a step for each k such that one of the k lightest is in view."""
    rising = sorted(present, key=weights.__getitem__)
    steps: Terms = []
    for k, (o, following) in enumerate(pairwise(rising)):
        u = model.variable(f"u_{label}_{k}")
        model.at_most(present[o], _just(u))
        if steps:
            model.at_most(_just(steps[-1][0]), _just(u))
        steps.append((u, weights[o] - weights[following]))
    return Linear(steps, weights[rising[-1]] if rising else 0.0)


def break_symmetry(model: Model) -> None:
    """Keep only allocations that obey the rules of `symmetry.first_of_its_kind`.

    The model does not tell copies apart, so with copies it has no such symmetry to break.
    """
    if max(model.supply) > 1:
        return
    for o, twin in enumerate(twin_items(model.problem)):
        if twin >= 0:
            owner_of_twin, owner = (
                Linear([(row[item], float(i)) for i, row in enumerate(model.x) if item in row])
                for item in (twin, o)
            )
            model.at_most(owner_of_twin, owner)
    for i, twin in enumerate(twin_agents(model.problem)):
        for o, x in model.x[i].items() if twin >= 0 else ():
            model.at_most(
                _just(x), Linear([(y, 1.0) for item, y in model.x[twin].items() if item < o])
            )


FORMULATIONS = {"compact": add_compact_fairness, "bigm": add_big_m_fairness}


def build_model(problem: Problem, formulation: str, **settings: Any) -> Model:
    add_fairness = look_up("formulation", formulation, FORMULATIONS)
    model = Model(problem, **settings)
    for k, condition in enumerate(problem.conditions):
        model.suffix = f"_part{k}" if k else ""
        add_fairness(model, condition)
    return model
