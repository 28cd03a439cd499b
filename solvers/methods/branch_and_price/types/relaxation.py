"""The relaxation by types, as the tree sees it. A node is a bit for each column that
it allows, and the arcs that it forces.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chorebench.models.problem import Problem
from chorebench.models.violations import find_violations
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.methods.branch_and_price.duality import Limits, Rows
from chorebench.solvers.methods.branch_and_price.relaxation import Duals, Relaxation, Stuck
from chorebench.solvers.methods.branch_and_price.splits import QUANTITIES, WHOLE, Candidate, Split
from chorebench.solvers.methods.branch_and_price.types.catalogue import Catalogue, rests_up_to
from chorebench.solvers.methods.branch_and_price.types.model import ALONE, LAYERS, POOL, TypeModel
from chorebench.solvers.methods.branch_and_price.types.separation import violated_rows
from chorebench.solvers.methods.kernels.problem import Array

TALLY_SPREAD = 0.5  # counts of lone chores that are closer than this share are bounded well enough


class Columns(NamedTuple):
    allowed: Array
    forced: tuple[int, ...]


class Types(Relaxation):
    name = "search by types"

    def __init__(
        self, problem: Problem, catalogue: Catalogue, clock: Clock, pooled: Array | None = None
    ) -> None:
        self.problem, self.catalogue, self.clock = problem, catalogue, clock
        self.model = TypeModel(catalogue, problem, catalogue.is_large if pooled is None else pooled)
        self.program, self.offset = (
            self.model.program(clock),
            Fraction(problem.linear_objective.offset, problem.linear_objective.denominator),
        )
        self.root = Columns(np.packbits(np.ones(self.model.columns, bool)), ())

    @property
    def allowed(self) -> Array:
        return np.asarray(self.program.limits.upper > 0)

    def _with(self, allowed: Array, *forced: int) -> Columns:
        return Columns(np.packbits(allowed), (*self.state.forced, *forced))

    def enter(self, state: Columns) -> None:
        self.state, lower = state, np.zeros(self.model.columns, np.int64)
        upper = np.unpackbits(state.allowed, count=len(lower)) * self.model.most
        lower[list(state.forced)] = upper[list(state.forced)] = 1
        self.program.limit(Limits(lower, upper))

    def solve(self, cutoff: Fraction) -> tuple[Fraction, Array | None]:
        self._bound, solution = self.program.solve(self.model.n + 2, cutoff - self.offset)
        return self._bound.fraction + self.offset, solution

    def sharp_bound(self, bits: int) -> Fraction:
        self._bound = self.program.sharp_bound(bits)
        return self._bound.fraction + self.offset

    def fix(self, cutoff: Fraction) -> None:
        self.enter(self._with(self.allowed & self._bound.affordable(cutoff - self.offset)))

    def add_cuts(self, solution: Array) -> bool:
        if rows := violated_rows(self.model, solution):
            self.program.tidy()
            self.program.add(Rows.of(rows))
        return bool(rows)

    def is_whole(self, solution: Array) -> bool:
        return bool(abs(solution - np.rint(solution))[: self.model.first_tally].max() <= WHOLE)

    def allocation(self, solution: Array) -> list[int] | None:
        return self.model.allocation(solution)[0]

    def sides(self, split: Split) -> tuple[Columns, Columns]:
        (first, second), excluded = (self.allowed, self.allowed), self._excluded(split)
        first[excluded[0]] = False
        if split.kind == "pair" and self.catalogue.supply[split.items[0]] > 1:
            return self._with(first), self._with(second, *excluded[0].tolist())
        second[excluded[1]] = False
        return self._with(first), self._with(second)

    def _excluded(self, split: Split) -> tuple[Array, Array]:
        """The columns that no allocation of each side has."""
        model, catalogue, (kind, at, agent, items, _) = self.model, self.catalogue, split
        if kind == "level":
            most = np.array(rests_up_to(self.problem, at))[catalogue.agent]
            return np.flatnonzero(catalogue.rest > most), np.flatnonzero(catalogue.load <= most)
        if kind == "total":
            tally = model.total_load
            return tally.columns[tally.values > at], tally.columns[tally.values <= at]
        if kind == "alone":
            tallies = model.lone.columns
            alone = np.flatnonzero(np.concatenate((model.layer, model.arc_layer)) == ALONE)
            # Each of the lone chores costs an agent at least her rest.
            limit = np.sort(np.array(self.problem.weights), axis=1)[:, -1 - at]
            envious = np.flatnonzero(catalogue.rest > limit[catalogue.agent])
            return np.append(tallies[at + 1 :], alone[: 0 if at else None]), np.append(
                tallies[: at + 1], envious
            )
        if kind == "pair":  # she does not hold it; or she does, and without copies nobody else
            arcs, hers = np.flatnonzero(model.arc_item == items[0]), model.arc_agent == agent
            return model.types + arcs[hers[arcs]], model.types + arcs[~hers[arcs]]
        own = model.types_of(agent)
        trait = (
            len(QUANTITIES) + catalogue.class_of[agent, items[0]]
            if items
            else QUANTITIES.index(kind)
        )
        low = model.traits[own, trait] <= at
        return own[~low], own[low]

    def _candidate(self, split: Split, solution: Array) -> Candidate:
        first, second = (solution[side].sum() for side in self._excluded(split))
        return Candidate(split, (first, 1 - first if split.kind == "pair" else second))

    def first_split(self, solution: Array, whole: bool) -> Candidate | None:
        split = (
            None
            if whole and self.model.envy
            else (self._on_lone_chores if self.model.envy else self._on_level)(solution)
        )
        return split and self._candidate(split, solution)

    def _on_level(self, solution: Array) -> Split | None:
        """Unequal ratios of integers up to MAX_TOTAL are unequal as floats, in the same order."""
        catalogue, chosen = self.catalogue, np.flatnonzero(solution[: self.model.types] > WHOLE)
        agents, amounts = catalogue.agent[chosen], solution[chosen]
        bottom, top = self.model.grains[agents].T
        bottom = bottom * np.array(self.problem.shares)[agents]
        rest, load = catalogue.rest[chosen] * top / bottom, catalogue.load[chosen] * top / bottom
        levels, places = np.unique(load, return_index=True)
        above, below = (rest > levels[:, None]) @ amounts, (load <= levels[:, None]) @ amounts
        if (conflict := above * below).max() == 0:
            return None
        k = places[conflict.argmax()]
        return Split("level", Fraction(int(catalogue.load[chosen[k]] * top[k]), int(bottom[k])))

    def _on_lone_chores(self, solution: Array) -> Split | None:
        """If the solution mixes counts that are far apart."""
        amounts = solution[self.model.lone.columns]
        mixed = np.flatnonzero(amounts > WHOLE)
        if len(mixed) < 2 or mixed[-1] - mixed[0] <= TALLY_SPREAD * mixed[0]:
            return None
        mean = int((amounts * self.model.lone.values).sum())
        return Split("alone", min(mean, int(mixed[-1]) - 1) if mixed[0] else 0)

    def late_split(self, solution: Array) -> Candidate | None:
        """Agents with like totals can pass a fraction of a unit among them at no cost, for ever."""
        tally = self.model.total_load
        total = (tally.values * solution[tally.columns]).sum()
        if abs(total - round(total)) < 1000 * WHOLE:
            return None
        return self._candidate(Split("total", int(total)), solution)

    def candidates(self, solution: Array) -> list[Candidate]:
        self.program.tidy()
        splits = self._on_types(solution) or self._on_pairs(solution)
        return [self._candidate(split, solution) for split in splits]

    def _on_types(self, solution: Array) -> list[Split]:
        """On a trait in which an agent's chosen types differ."""
        catalogue, amounts, found = self.catalogue, solution[: self.model.types], []
        chosen = np.flatnonzero((amounts > WHOLE) & (amounts < 1 - WHOLE))
        for agent in np.unique(catalogue.agent[chosen]).tolist():
            mixed, seen = (
                self.model.traits[chosen[catalogue.agent[chosen] == agent]].T.tolist(),
                set(),
            )
            for trait in (2, 1, 0, *range(3, len(mixed))):  # of equal splits, that on the count
                for most in sorted(set(values := mixed[trait]))[:-1]:
                    sides = tuple((value <= most) == (values[0] <= most) for value in values)
                    if sides not in seen:
                        seen.add(sides)
                        found.append(self._on_trait(agent, trait, most))
        return found

    def _on_trait(self, agent: int, trait: int, most: int) -> Split:
        if trait < len(QUANTITIES):
            return Split(QUANTITIES[trait], most, agent)
        items = np.flatnonzero(self.catalogue.class_of[agent] == trait - len(QUANTITIES))
        return Split("items", most, agent, tuple(items.tolist()))

    def _on_pairs(self, solution: Array) -> list[Split]:
        """An item with copies is hers by forcing an arc, so there must be only one layer."""
        model, flow = self.model, self.model.flow(solution)
        is_split = (flow > WHOLE) & (flow < 1 - WHOLE) & (model.arc_agent != POOL)
        is_split &= (self.catalogue.supply[model.arc_item] == 1) | (not model.layer.any())
        pairs = zip(model.arc_agent[is_split].tolist(), model.arc_item[is_split].tolist())
        return [Split("pair", 0, agent, (item,)) for agent, item in pairs]

    def last_resort(self, solution: Array | None) -> Stuck:
        """Look on, with smaller rests for the envious and no pool for the unserved."""
        model, catalogue, problem = self.model, self.catalogue, self.problem
        if solution is None:
            return Stuck()
        if not self.is_whole(solution):
            return Stuck(
                frozenset(
                    catalogue.agent[
                        (solution[: model.types] > WHOLE) & (model.from_pool > 0)
                    ].tolist()
                )
            )
        owner, unserved = model.allocation(solution)
        unfair = list(find_violations(problem.instance, owner, problem.criterion)) if owner else []
        chosen = np.flatnonzero(solution[: model.types] > 0.5)
        envious = np.isin(catalogue.agent, [each.agent for each in unfair])
        avoided = envious & (catalogue.rest >= catalogue.rest[chosen][catalogue.agent])
        avoided |= np.isin(catalogue.agent, list(unserved)) & (model.from_pool > 0)
        look_on = self._with(self.allowed & ~np.pad(avoided, (0, model.columns - model.types)))
        culprits = frozenset(unserved | {each.other for each in unfair if each.other is not None})
        return Stuck(culprits, look_on if avoided[chosen].any() else None)

    def finer(self, culprits: frozenset[int]) -> "Types | None":
        """With arcs for those whom the pool has failed."""
        pooled = self.model.pooled.copy()
        pooled[list(culprits)] = False
        if (pooled == self.model.pooled).all():
            return None
        return Types(self.problem, self.catalogue, self.clock, pooled)

    def inherited(self, coarser: Relaxation, state: Columns) -> Columns:
        """A new arc is allowed if the pool's was. An arc that was forced is left open."""
        assert isinstance(coarser, Types)
        old, new = coarser.model, self.model
        allowed = np.unpackbits(state.allowed, count=old.columns).astype(bool)
        arcs = np.ones((len(LAYERS), new.n + 1, new.m), bool)
        arcs[old.arc_layer, old.arc_agent, old.arc_item] = old.flow(allowed)
        was_pooled = np.take_along_axis(old.pooled, self.catalogue.class_of, axis=1)
        # Safeguard: an arc that was never in the pool is not lost with it.
        arcs[:, :POOL] &= arcs[:, POOL, None] | ~was_pooled
        flow = arcs[new.arc_layer, new.arc_agent, new.arc_item]
        parts = allowed[: old.types], flow, allowed[old.first_tally :]
        return Columns(np.packbits(np.concatenate(parts)), ())

    def duals(self) -> Duals:
        """Under equitability. The checker's knapsacks stand in for the cuts and the pool."""
        model, bound, (m, n) = self.model, self._bound, (self.model.m, self.model.n)
        duals, one = bound.duals.astype(object), 1 << bound.bits
        losses = (np.minimum(bound.reduced, 0) * self.allowed).astype(object)
        prices, least, pool = duals[:m], duals[m : m + n], model.arc_agent == POOL
        np.add.at(least, self.catalogue.agent, losses[: model.types])
        np.add.at(least, model.arc_agent[~pool], model.flow(losses)[~pool])
        np.add.at(prices, model.arc_item[pool], model.flow(losses)[pool])
        rows = self.program.rows
        total = (
            -duals[rows.row[rows.column == model.columns - 1].max()]
            if len(model.total_load.values) > 1
            else 0
        )
        return Duals(
            [Fraction(p, one) for p in prices],
            least / Fraction(one),
            np.zeros((n, 3)),
            (),
            Fraction(total, one),
        )
