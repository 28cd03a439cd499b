"""The relaxation by types, as the tree sees it: its nodes, its splits, and its refinement."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chorebench.models.problem import Problem
from chorebench.models.violations import find_violations
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.methods.branch_and_price.duality import Limits
from chorebench.solvers.methods.branch_and_price.relaxation import (
    Duals,
    Relaxation,
    Stuck,
    cost_offset,
)
from chorebench.solvers.methods.branch_and_price.rows import Rows
from chorebench.solvers.methods.branch_and_price.splits import QUANTITIES, WHOLE, Candidate, Split
from chorebench.solvers.methods.branch_and_price.types.catalogue import Catalogue, rests_up_to
from chorebench.solvers.methods.branch_and_price.types.model import ALONE, LAYERS, POOL, TypeModel
from chorebench.solvers.methods.branch_and_price.types.separation import violated_rows
from chorebench.solvers.methods.kernels.problem import COUNT, LOAD, REST, Array

TALLY_SPREAD = 0.5  # counts of lone chores that are closer than this share are bounded well enough
WHOLE_TOTAL = 1000 * WHOLE  # the total load is a long sum, so it is less precise than its terms


class AllowedColumns(NamedTuple):
    """A node. There are many columns and many nodes, so the mask is packed into bits."""

    packed: Array
    forced: tuple[int, ...]  # the columns of arcs that must be used


class Types(Relaxation):
    name = "search by types"

    def __init__(
        self, problem: Problem, catalogue: Catalogue, clock: Clock, pooled: Array | None = None
    ) -> None:
        """Unless ``pooled`` says otherwise, every large class comes from the pool."""
        if pooled is None:
            pooled = catalogue.is_large
        self.problem = problem
        self.catalogue = catalogue
        self.clock = clock
        self.model = TypeModel(catalogue, problem, pooled)
        self.program = self.model.new_program(clock)
        self.offset = cost_offset(problem)
        self.root = AllowedColumns(np.packbits(np.ones(self.model.column_count, bool)), ())

    @property
    def allowed(self) -> Array:
        """A new mask of the columns that this node allows."""
        return np.asarray(self.program.limits.upper > 0)

    def _narrowed_to(self, allowed: Array, *forced: int) -> AllowedColumns:
        return AllowedColumns(np.packbits(allowed), (*self.state.forced, *forced))

    def _without(self, columns: Array) -> AllowedColumns:
        allowed = self.allowed
        allowed[columns] = False
        return self._narrowed_to(allowed)

    def enter(self, state: AllowedColumns) -> None:
        self.state = state
        lower = np.zeros(self.model.column_count, np.int64)
        upper = np.unpackbits(state.packed, count=len(lower)) * self.model.most
        forced = list(state.forced)
        lower[forced] = 1
        upper[forced] = 1
        self.program.set_limits(Limits(lower, upper))

    def solve(self, cutoff: Fraction) -> tuple[Fraction, Array | None]:
        beyond_all_costs = self.model.n + 2
        self._bound, solution = self.program.solve(beyond_all_costs, cutoff - self.offset)
        return self._bound.fraction + self.offset, solution

    def sharp_bound(self, bits: int) -> Fraction:
        self._bound = self.program.sharp_bound(bits)
        return self._bound.fraction + self.offset

    def fix_by_reduced_costs(self, cutoff: Fraction) -> None:
        self.enter(self._narrowed_to(self.allowed & self._bound.affordable(cutoff - self.offset)))

    def add_cuts(self, solution: Array) -> bool:
        rows = violated_rows(self.model, solution)
        if not rows:
            return False
        self.program.tidy()
        self.program.add_rows(Rows.of(rows))
        return True

    def is_whole(self, solution: Array) -> bool:
        types_and_arcs = solution[: self.model.first_tally]
        return bool(abs(types_and_arcs - np.rint(types_and_arcs)).max() <= WHOLE)

    def allocation(self, solution: Array) -> list[int] | None:
        owner, _ = self.model.allocation(solution)
        return owner

    # What a split does to the columns.

    def sides(self, split: Split) -> tuple[AllowedColumns, AllowedColumns]:
        not_below, not_above = self._excluded(split)
        below = self._without(not_below)
        if split.kind == "pair" and self.catalogue.supply[split.items[0]] > 1:
            # Others may hold the other copies, so her arc is forced and theirs stay.
            return below, self._narrowed_to(self.allowed, *not_below.tolist())
        return below, self._without(not_above)

    def _excluded(self, split: Split) -> tuple[Array, Array]:
        """For each side, the columns that none of its allocations has."""
        if split.kind == "level":
            return self._excluded_by_level(split.at)
        if split.kind == "total":
            tally = self.model.total_load
            return tally.columns[tally.values > split.at], tally.columns[tally.values <= split.at]
        if split.kind == "alone":
            return self._excluded_by_lone_chores(split.at)
        if split.kind == "pair":
            return self._excluded_by_pair(split.agent, split.items[0])
        return self._excluded_by_trait(split)

    def _excluded_by_level(self, level: Fraction) -> tuple[Array, Array]:
        catalogue = self.catalogue
        limits = np.array(rests_up_to(self.problem, level))[catalogue.agent]
        return np.flatnonzero(catalogue.rest > limits), np.flatnonzero(catalogue.load <= limits)

    def _excluded_by_lone_chores(self, most: int) -> tuple[Array, Array]:
        model = self.model
        not_below = model.lone.columns[most + 1 :]
        if most == 0:
            layers = np.concatenate((model.layer, model.arc_layer))
            not_below = np.append(not_below, np.flatnonzero(layers == ALONE))
        # Each lone chore costs an agent at least her rest, so she needs more such chores than that.
        largest_rests = np.sort(np.array(self.problem.weights), axis=1)[:, -1 - most]
        envious = np.flatnonzero(self.catalogue.rest > largest_rests[self.catalogue.agent])
        return not_below, np.append(model.lone.columns[: most + 1], envious)

    def _excluded_by_pair(self, agent: int, item: int) -> tuple[Array, Array]:
        """She does not hold it; or she does, and if it has no copies nobody else does."""
        model = self.model
        arcs = np.flatnonzero(model.arc_item == item)
        is_hers = model.arc_agent[arcs] == agent
        return model.columns_of(arcs[is_hers]), model.columns_of(arcs[~is_hers])

    def _excluded_by_trait(self, split: Split) -> tuple[Array, Array]:
        if split.items:
            trait = len(QUANTITIES) + self.catalogue.class_of[split.agent, split.items[0]]
        else:
            trait = QUANTITIES.index(split.kind)
        types = self.model.types_of(split.agent)
        is_below = self.model.traits[types, trait] <= split.at
        return types[~is_below], types[is_below]

    # Finding splits.

    def _candidate(self, split: Split, solution: Array) -> Candidate:
        """A side is as far from the solution as the solution has of its excluded columns."""
        not_below, not_above = self._excluded(split)
        from_below = solution[not_below].sum()
        if split.kind == "pair":
            return Candidate(split, (from_below, 1 - from_below))
        return Candidate(split, (from_below, solution[not_above].sum()))

    def split_before_cuts(self, solution: Array, is_whole: bool) -> Candidate | None:
        split = None
        if not self.model.is_envy:
            split = self._split_on_level(solution)
        elif not is_whole:
            split = self._split_on_lone_chores(solution)
        if split is None:
            return None
        return self._candidate(split, solution)

    def _split_on_level(self, solution: Array) -> Split | None:
        """The load per share at which the solution has most rests above and most loads below.

        Floats are safe here: unequal ratios of integers up to `MAX_TOTAL` keep their order.
        """
        model = self.model
        catalogue = self.catalogue
        used = np.flatnonzero(model.on_types(solution) > WHOLE)
        agents = catalogue.agent[used]
        # An agent's weights times this ratio are amounts per share, in the problem's unit.
        numerators = model.grain_denominators[agents]
        denominators = model.grain_numerators[agents] * np.array(self.problem.shares)[agents]
        rests = catalogue.rest[used] * numerators / denominators
        loads = catalogue.load[used] * numerators / denominators
        levels, first_with_level = np.unique(loads, return_index=True)
        rests_above = (rests > levels[:, None]) @ solution[used]
        loads_below = (loads <= levels[:, None]) @ solution[used]
        conflicts = rests_above * loads_below
        if conflicts.max() == 0:
            return None
        k = first_with_level[conflicts.argmax()]
        level = Fraction(int(catalogue.load[used[k]] * numerators[k]), int(denominators[k]))
        return Split("level", level)

    def _split_on_lone_chores(self, solution: Array) -> Split | None:
        """There is one if the solution mixes counts of lone chores that are far apart."""
        tally = self.model.lone
        amounts = solution[tally.columns]
        mixed = np.flatnonzero(amounts > WHOLE).tolist()
        if len(mixed) < 2:
            return None
        fewest = mixed[0]
        most = mixed[-1]
        if most - fewest <= TALLY_SPREAD * fewest:
            return None
        if fewest == 0:
            return Split("alone", 0)
        mean = int((amounts * tally.values).sum())
        return Split("alone", min(mean, most - 1))

    def split_after_cuts(self, solution: Array) -> Candidate | None:
        """Split on the total load, if that is fractional.

        Otherwise agents with like totals could pass the fraction among them at no cost, for ever.
        """
        tally = self.model.total_load
        total = (tally.values * solution[tally.columns]).sum()
        if abs(total - round(total)) < WHOLE_TOTAL:
            return None
        return self._candidate(Split("total", int(total)), solution)

    def candidates(self, solution: Array) -> list[Candidate]:
        self.program.tidy()
        splits = self._splits_on_types(solution) or self._splits_on_pairs(solution)
        return [self._candidate(split, solution) for split in splits]

    def _splits_on_types(self, solution: Array) -> list[Split]:
        amounts = self.model.on_types(solution)
        fractional = np.flatnonzero((amounts > WHOLE) & (amounts < 1 - WHOLE))
        agents = self.catalogue.agent[fractional]
        splits = []
        for agent in np.unique(agents).tolist():
            splits += self._splits_between(agent, fractional[agents == agent])
        return splits

    def _splits_between(self, agent: int, types: Array) -> list[Split]:
        """A split for each way in which a trait divides these types of hers.

        Of several that divide them alike, the first is kept, and the count is the best to split on.
        """
        by_trait = self.model.traits[types].T.tolist()
        classes = range(len(QUANTITIES), len(by_trait))
        divisions = set()
        splits = []
        for trait in (COUNT, REST, LOAD, *classes):
            values = by_trait[trait]
            for most in sorted(set(values))[:-1]:
                first_is_below = values[0] <= most
                goes_with_first = tuple((value <= most) == first_is_below for value in values)
                if goes_with_first not in divisions:
                    divisions.add(goes_with_first)
                    splits.append(self._split_on_trait(agent, trait, most))
        return splits

    def _split_on_trait(self, agent: int, trait: int, most: int) -> Split:
        if trait < len(QUANTITIES):
            return Split(QUANTITIES[trait], most, agent)
        items = np.flatnonzero(self.catalogue.class_of[agent] == trait - len(QUANTITIES))
        return Split("items", most, agent, tuple(items.tolist()))

    def _splits_on_pairs(self, solution: Array) -> list[Split]:
        model = self.model
        flow = model.on_arcs(solution)
        can_split = (flow > WHOLE) & (flow < 1 - WHOLE) & (model.arc_agent != POOL)
        # An item with copies is made hers by forcing her arc, and with layers she has several.
        if model.layer.any():
            can_split &= self.catalogue.supply[model.arc_item] == 1
        pairs = zip(model.arc_agent[can_split].tolist(), model.arc_item[can_split].tolist())
        return [Split("pair", 0, agent, (item,)) for agent, item in pairs]

    # Where the pool has failed.

    def last_resort(self, solution: Array | None) -> Stuck:
        """No split is left, so the pool is to blame: it hides which items its drawers get."""
        if solution is None:
            return Stuck()
        if self.is_whole(solution):
            return self._stuck_at_whole(solution)
        draws = (self.model.on_types(solution) > WHOLE) & (self.model.from_pool > 0)
        return Stuck(frozenset(self.catalogue.agent[draws].tolist()))

    def _stuck_at_whole(self, solution: Array) -> Stuck:
        """The promising part has smaller rests for the envious, and no pool for the unserved."""
        model = self.model
        catalogue = self.catalogue
        owner, unserved = model.allocation(solution)
        violations = []
        if owner:
            violations = list(find_violations(self.problem.instance, owner, self.problem.criterion))
        envied = {each.other for each in violations if each.other is not None}
        culprits = frozenset(unserved | envied)
        chosen = model.chosen_types(solution)
        is_envious = np.isin(catalogue.agent, [each.agent for each in violations])
        is_no_smaller = catalogue.rest >= catalogue.rest[chosen][catalogue.agent]
        is_unserved = np.isin(catalogue.agent, list(unserved))
        is_avoided = (is_envious & is_no_smaller) | (is_unserved & (model.from_pool > 0))
        if not is_avoided[chosen].any():
            return Stuck(culprits)
        return Stuck(culprits, promising_part=self._without(np.flatnonzero(is_avoided)))

    def finer(self, culprits: frozenset[int]) -> "Types | None":
        """The same relaxation with arcs of their own for those whom the pool has failed."""
        pooled = self.model.pooled.copy()
        pooled[list(culprits)] = False
        if (pooled == self.model.pooled).all():
            return None
        return Types(self.problem, self.catalogue, self.clock, pooled)

    def inherited(self, coarser: Relaxation, state: AllowedColumns) -> AllowedColumns:
        """A new arc is allowed if the pool's was. An arc that was forced is left open."""
        assert isinstance(coarser, Types)
        old = coarser.model
        new = self.model
        allowed = np.unpackbits(state.packed, count=old.column_count).astype(bool)
        arcs = np.ones((len(LAYERS), new.n + 1, new.m), bool)  # by layer, agent or pool, and item
        arcs[old.arc_layer, old.arc_agent, old.arc_item] = old.on_arcs(allowed)
        was_pooled = np.take_along_axis(old.pooled, self.catalogue.class_of, axis=1)
        # Safeguard: an arc that was never in the pool is not lost with it.
        arcs[:, :POOL] &= arcs[:, POOL, None] | ~was_pooled
        new_arcs = arcs[new.arc_layer, new.arc_agent, new.arc_item]
        mask = np.concatenate((old.on_types(allowed), new_arcs, allowed[old.first_tally :]))
        return AllowedColumns(np.packbits(mask), ())

    # The last bound in the checker's terms.

    def duals(self) -> Duals:
        """This works under equitability. The checker's knapsacks stand in for cuts and the pool.

        A column with a negative reduced cost lowers the bound. That goes to the account of its
        agent, or for an arc into the pool to the price of its item.
        """
        model = self.model
        bound = self._bound
        duals = bound.duals.astype(object)
        losses = np.where(self.allowed, np.minimum(bound.reduced_costs, 0), 0).astype(object)
        of_arcs = model.on_arcs(losses)
        into_pool = model.arc_agent == POOL
        prices = duals[: model.m]
        np.add.at(prices, model.arc_item[into_pool], of_arcs[into_pool])
        least_values = duals[model.m : model.m + model.n]
        np.add.at(least_values, self.catalogue.agent, model.on_types(losses))
        np.add.at(least_values, model.arc_agent[~into_pool], of_arcs[~into_pool])
        one = 1 << bound.bits
        return Duals(
            prices=[Fraction(price, one) for price in prices],
            least_values=least_values / Fraction(one),
            tilts=np.zeros((model.n, len(QUANTITIES))),
            total=Fraction(self._price_of_total_load(duals), one),
        )

    def _price_of_total_load(self, duals: Array) -> int:
        tally = self.model.total_load
        if len(tally.values) <= 1:
            return 0
        # Of the two rows that have the tally's last column, the later one adds up the loads.
        coefficients = self.program.rows.coefficients
        row = coefficients.row[coefficients.column == tally.end - 1].max()
        return -duals[row]
