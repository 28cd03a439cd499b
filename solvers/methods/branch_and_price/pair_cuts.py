"""Fairness as cuts on the relaxation by pairs: finding the broken ones, and writing their rows.

A rest is no linear function of the pairs. The cuts rest on one fact about a set of items. Let R be
the most that its removed item can weigh, and cut every weight w down to min(w, t). Then

    its rest  >=  the sum of min(w, t)  -  min(t, R),

because no cut weight is larger than before, and the removed one is at most min(t, R). Where the
heaviest item is removed, t at its weight makes the two sides equal. Where the lightest is, R is a
column, whose limit falls once an item is sure to be in the set, and no weight is cut.
"""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from chorebench.models.conditions import Form
from chorebench.solvers.methods.branch_and_price.master import MasterProblem
from chorebench.solvers.methods.branch_and_price.rows import Row
from chorebench.solvers.methods.branch_and_price.splits import WHOLE
from chorebench.solvers.methods.kernels.problem import COUNT, LOAD, REST, Array

VIOLATION = 1e-9  # a row that is broken by less is taken to hold
OWN_REST = None  # the form of a cut which says that the column of a rest is at least that rest


class FairnessCut(NamedTuple):
    form: Form | None
    viewer: int
    holder: int
    clip: int | None = None  # the t above


class _Amounts(NamedTuple):
    """A solution, in the problem's unit."""

    usage: Array  # [agent, class]
    quantities: Array  # [agent, quantity]
    removed: Array  # [viewer, view]: the columns R, or zeros if there are none


class PairCuts:
    """``held_by`` has the column of each agent and class.

    ``removed`` has the columns R, if there are any: one for each viewer, or under envy of goods one
    for each viewer and holder. ``weights`` are the master's, in the program's type of integer.
    """

    def __init__(
        self, master: MasterProblem, held_by: Array, removed: Array, weights: Array
    ) -> None:
        self.master = master
        self.held_by = held_by
        self.removed = removed
        self._weights = weights
        scales = zip(master.problem.totals, master.grains)
        self._units = np.array([[float(total / grain)] for total, grain in scales])
        self._usual_weights: dict[tuple[int, int | None], int] = {}  # by viewer and clip
        self._shares = np.array(master.problem.shares, float)
        self._factor = master.on_load / master.on_rest
        self._caps = master.caps() if master.form is Form.OUTSIDE_CAP else ()

    # Separation.

    def broken_by(self, solution: Array) -> list[FairnessCut]:
        form = self.master.form
        if form is None:
            return []
        amounts = self._amounts_in(solution)
        if form is Form.OTHERS_ENVY:
            return self._broken_envy_of_goods(amounts)
        if form is Form.OUTSIDE_CAP:
            return self._broken_outside_caps(amounts)
        # The other forms limit the column of her own rest, which must not be too small.
        cuts = []
        if self.master.limited == REST:
            rests = amounts.quantities[:, REST]
            cuts += self._rests_above(rests, amounts.usage, amounts.removed, OWN_REST)
        if form is Form.OWN_ENVY:
            cuts += self._broken_envy_of_chores(amounts)
        return cuts

    def _amounts_in(self, solution: Array) -> _Amounts:
        master = self.master
        units = self._units
        removed = np.zeros((master.n, 1))
        if master.removal.lightest:
            removed = solution[self.removed] * units
        return _Amounts(solution[self.held_by], master.quantities_in(solution) * units, removed)

    def _broken_envy_of_goods(self, amounts: _Amounts) -> list[FairnessCut]:
        master = self.master
        usage = amounts.usage
        allowed = self._factor * amounts.quantities[:, LOAD] / self._shares + float(master.slack)
        # A rest is no more than its whole bundle, which settles most pairs of agents.
        is_in_doubt = master.floats @ usage.T / self._shares > allowed[:, None]
        viewers, holders = np.nonzero(is_in_doubt)
        # Only the classes that a holder has some of count, and they are few.
        most_classes = max((usage > WHOLE).sum(axis=1).max(), 1)
        held = np.argsort(-usage, axis=1)[:, :most_classes][holders]
        seen = master.floats[viewers[:, None], held]
        rests, places = self._least_rests(seen, usage[holders[:, None], held])
        if master.removal.lightest:
            rests -= amounts.removed[is_in_doubt]
        excess = np.zeros(is_in_doubt.shape)
        excess[is_in_doubt] = rests / self._shares[holders] - allowed[viewers]
        clip_at = np.zeros(is_in_doubt.shape, int)
        clip_at[is_in_doubt] = held[np.arange(len(held)), places]
        cuts = []
        for viewer, holder in most_violated_pairs(excess):
            clip = self._clip(viewer, clip_at[viewer, holder])
            cuts.append(FairnessCut(Form.OTHERS_ENVY, viewer, holder, clip))
        return cuts

    def _broken_outside_caps(self, amounts: _Amounts) -> list[FairnessCut]:
        caps = np.array([float(cap / grain) for cap, grain in zip(self._caps, self.master.grains)])
        outside = self.master.demand - amounts.usage
        return self._rests_above(caps, outside, amounts.removed, Form.OUTSIDE_CAP)

    def _rests_above(
        self, limits: Array, present: Array, removed: Array, form: Form | None
    ) -> list[FairnessCut]:
        """A cut for each agent whose rest of the items that are present passes her limit."""
        rests, clip_at = self._least_rests(self.master.floats, present)
        excess = rests - removed[:, 0] - limits
        agents = np.flatnonzero(excess > VIOLATION).tolist()
        return [FairnessCut(form, i, i, self._clip(i, clip_at[i])) for i in agents]

    def _broken_envy_of_chores(self, amounts: _Amounts) -> list[FairnessCut]:
        master = self.master
        rests_per_share = amounts.quantities[:, master.limited] / self._shares
        allowed = self._factor * (master.floats @ amounts.usage.T) / self._shares
        excess = rests_per_share[:, None] - allowed - float(master.slack)
        return [FairnessCut(Form.OWN_ENVY, *pair) for pair in most_violated_pairs(excess)]

    def _least_rests(self, weights: Array, present: Array) -> tuple[Array, Array]:
        """The right side above at the best t, but for a column R; and the place of that t.

        Each set is a row, with so much of each weight present. The best t is the
        weight at which the heaviest items first add up to one whole item.
        """
        if not self.master.removal.heaviest:
            loads = (weights * present).sum(axis=1)
            return loads, np.zeros(loads.shape, int)
        sets = np.arange(len(weights))
        heaviest_first = np.argsort(-weights, axis=1, kind="stable")
        makes_one = present[sets[:, None], heaviest_first].cumsum(axis=1) >= 1 - VIOLATION
        clip_at = heaviest_first[sets, makes_one.argmax(axis=1)]
        clips = weights[sets, clip_at]
        clipped_loads = (np.minimum(weights, clips[:, None]) * present).sum(axis=1)
        return clipped_loads - clips, clip_at

    def _clip(self, viewer: int, item_class: Any) -> int | None:
        if self.master.removal.heaviest:
            return self.master.weights[viewer, item_class]
        return None

    # The rows, in the viewer's exact weights.

    def row_of(self, cut: FairnessCut) -> Row:
        if cut.form is Form.OWN_ENVY:
            return self._row_of_envy_of_chores(cut)
        if cut.form is Form.OTHERS_ENVY:
            return self._row_of_envy_of_goods(cut)
        if cut.form is Form.OUTSIDE_CAP:
            return self._row_of_an_outside_cap(cut)
        return self._row_of_an_own_rest(cut)

    def _row_of_envy_of_chores(self, cut: FairnessCut) -> Row:
        """Her rest per share is at most what his bundle would cost her, per share."""
        master = self.master
        shares = master.problem.shares
        columns, weights = self._bundle_terms(cut)
        bundle = Row(columns, weights * (shares[cut.viewer] * master.on_load), 0)
        rest = master.quantity_column(cut.viewer, master.limited)
        terms = _with_term(bundle, rest, -shares[cut.holder] * master.on_rest)
        return master.envy_row(cut.viewer, cut.holder, terms)

    def _row_of_envy_of_goods(self, cut: FairnessCut) -> Row:
        """Her load per share is at least her rest of his bundle, per share."""
        master = self.master
        shares = master.problem.shares
        columns, weights = self._bundle_terms(cut)
        no_rest = self._with_removed_item(cut, Row(columns, -weights, 0))
        on_rest = shares[cut.viewer] * master.on_rest
        per_share = Row(no_rest.columns, no_rest.values * on_rest, no_rest.right * on_rest)
        load = master.quantity_column(cut.viewer, LOAD)
        terms = _with_term(per_share, load, shares[cut.holder] * master.on_load)
        return master.envy_row(cut.viewer, cut.holder, terms)

    def _row_of_an_outside_cap(self, cut: FairnessCut) -> Row:
        """Her bundle is so large that the rest of all other items is within her cap."""
        columns, weights = self._bundle_terms(cut)
        everything = self._clipped_weights(cut) @ self.master.demand
        unit = self.master.problem.totals[cut.viewer]
        row = Row(columns, weights, everything - self._caps[cut.viewer], unit=unit)
        return self._with_removed_item(cut, row)

    def _row_of_an_own_rest(self, cut: FairnessCut) -> Row:
        """The column of her rest is at least the rest of her bundle."""
        columns, weights = self._bundle_terms(cut)
        no_rest = self._with_removed_item(cut, Row(columns, -weights, 0))
        row = _with_term(no_rest, self.master.quantity_column(cut.viewer, REST), 1)
        return row._replace(unit=self.master.problem.totals[cut.viewer])

    def _clipped_weights(self, cut: FairnessCut) -> Array:
        weights = self._weights[cut.viewer]
        if cut.clip is None:
            return weights
        return np.minimum(weights, cut.clip)

    def _bundle_terms(self, cut: FairnessCut) -> tuple[Array, Array]:
        """Columns and coefficients that add up to the holder's bundle, in clipped weights.

        Where most items weigh the same, that weight goes on his count, and the row is sparse.
        """
        weights = self._clipped_weights(cut)
        view = cut.viewer, cut.clip
        if view not in self._usual_weights:
            self._usual_weights[view] = _weight_of_most(weights)
        usual = self._usual_weights[view]
        surplus = Row(self.held_by[cut.holder], weights - usual, 0)
        terms = _with_term(surplus, self.master.quantity_column(cut.holder, COUNT), usual)
        return terms.columns, terms.values

    def _with_removed_item(self, cut: FairnessCut, row: Row) -> Row:
        """Turn a row that limits the weight of a set into one that limits its rest."""
        if cut.clip is not None:
            return row._replace(right=row.right - cut.clip)
        if not self.master.removal.lightest:
            return row
        view = cut.holder if cut.form is Form.OTHERS_ENVY else 0
        return _with_term(row, self.removed[cut.viewer, view], 1)


def _with_term(row: Row, column: int, value: int) -> Row:
    """The row with one more term. Its values keep their type of integer."""
    columns = np.concatenate((row.columns, [column]))
    values = np.concatenate((row.values, np.array([value], row.values.dtype)))
    return row._replace(columns=columns, values=values)


def _weight_of_most(weights: Array) -> int:
    """The weight that more than half of them have, or else 0."""
    usual, times = Counter(weights.tolist()).most_common(1)[0]
    return usual if 2 * times > len(weights) else 0


def most_violated_pairs(excess: Array) -> list[tuple[int, int]]:
    """The most broken inequality of each viewer, and of each holder."""
    np.fill_diagonal(excess, 0)
    agents = range(len(excess))
    of_viewers = zip(agents, excess.argmax(axis=1).tolist())
    of_holders = zip(excess.argmax(axis=0).tolist(), agents)
    return sorted(pair for pair in {*of_viewers, *of_holders} if excess[pair] > VIOLATION)
