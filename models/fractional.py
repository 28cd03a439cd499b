"""Fractional Pareto optimality, exactly. A better division moves parts of items."""

from collections import Counter
from collections.abc import Callable
from fractions import Fraction

from chorebench.models.allocation import Owner
from chorebench.models.instance import Instance

Transfer = dict[tuple[int, int], Fraction]  # how much of an item goes to a taker, up to a factor
Division = list[dict[int, Fraction]]  # of each item, each agent's part


def better_division(instance: Instance, owner: Owner, tick: Callable[[], None]) -> Division | None:
    """One that obeys the rules, and is better for someone and worse for nobody; or None."""
    allowed = instance.quotas.each_copy.allowed()
    moves = [
        (o, j) for o, i in enumerate(owner) for j in range(instance.n) if allowed[j][o] and j != i
    ]
    transfer = _round_a_cycle(instance, owner, moves, tick)
    rows = _quota_rows(instance, owner, list(transfer), tick)
    if any(sum(a * b for a, b in zip(row, transfer.values())) > 0 for row in rows):
        transfer = _by_simplex(instance, owner, moves, tick)
    if not transfer:
        return None
    division, whole = [{holder: Fraction(1)} for holder in owner], sum(transfer.values())
    for (item, taker), amount in transfer.items():
        division[item][taker] = amount / whole
        division[item][owner[item]] -= amount / whole
    return [{agent: part for agent, part in parts.items() if part} for parts in division]


def _round_a_cycle(
    instance: Instance, owner: Owner, moves: list[tuple[int, int]], tick: Callable[[], None]
) -> Transfer:
    """Each agent gains by one move what she loses by the next. A move's rate is its loss per gain,
    and rates whose product is below 1 leave something over.
    """
    weights, best = instance.weights, dict[tuple[int, int], tuple[Fraction, tuple[int, int]]]()

    def parties(item: int, taker: int) -> tuple[int, ...]:
        """Who gains by a move, and who loses."""
        return (owner[item], taker)[:: instance.words.sign]

    for count, move in enumerate(moves):
        if count % 10_000 == 9_999:
            tick()
        (gainer, loser), item = parties(*move), move[0]
        if gain := weights[gainer][item]:
            if not weights[loser][item]:
                return {move: Fraction(1)}
            offer = Fraction(weights[loser][item], gain), move
            best[gainer, loser] = min(offer, best.get((gainer, loser), offer))
    product, loses_by = [Fraction(1)] * instance.n, dict[int, tuple[int, int]]()
    for _ in range(instance.n):  # Bellman and Ford's method, with products for sums
        tick()
        last = -1
        for (gainer, loser), (rate, move) in best.items():
            if product[gainer] * rate < product[loser]:
                product[loser], loses_by[loser], last = product[gainer] * rate, move, loser
        if last < 0:
            return {}
    for _ in range(instance.n):
        last = parties(*loses_by[last])[0]
    transfer, amount = dict[tuple[int, int], Fraction](), Fraction(1)
    while (move := loses_by[last]) not in transfer:
        transfer[move], last = amount, parties(*move)[0]
        amount *= Fraction(weights[last][move[0]], weights[last][loses_by[last][0]])
    return transfer


def _quota_rows(
    instance: Instance, owner: Owner, moves: list[tuple[int, int]], tick: Callable[[], None]
) -> list[list[int]]:
    """For each quota that is at a limit, how each move pushes it past."""
    quotas, rows = instance.quotas.each_copy, []
    for items, least, most in quotas.counts_and_groups:
        tick()
        counts, counted = Counter(owner[item] for item in items), set(items)
        rows += [
            [sign * (o in counted) * ((j == agent) - (owner[o] == agent)) for o, j in moves]
            for sign, limits in ((1, most), (-1, least))
            for agent, limit in enumerate(limits)
            if counts[agent] == limit and (limit or sign > 0)
        ]
    return rows


def _by_simplex(
    instance: Instance, owner: Owner, moves: list[tuple[int, int]], tick: Callable[[], None]
) -> Transfer:
    """Look for a ray of the cone of harmless transfers along which someone gains. Bland's rule."""
    sign = instance.words.sign
    loads = [
        [sign * row[item] * ((taker == agent) - (owner[item] == agent)) for item, taker in moves]
        for agent, row in enumerate(instance.weights)
    ]
    rows = [*loads, *_quota_rows(instance, owner, moves, tick)]
    tick()
    rows = [row + [int(k == r) for k in range(len(rows))] for r, row in enumerate(rows)]
    basic, divisor = [len(moves) + r for r in range(len(rows))], 1
    rows.append([sum(column) for column in zip(*loads)] + [0] * len(rows))
    while (entering := next((k for k, cost in enumerate(rows[-1]) if cost < 0), -1)) >= 0:
        tick()
        if not (blocking := [r for r in range(len(basic)) if rows[r][entering] > 0]):
            ray = {column: -row[entering] for column, row in zip(basic, rows)} | {entering: divisor}
            return {moves[k]: Fraction(part) for k, part in ray.items() if k < len(moves) and part}
        pivot = rows[r := min(blocking, key=basic.__getitem__)]
        rows = [  # whole numbers stay whole, as in Bareiss's elimination
            row
            if row is pivot
            else [(a * pivot[entering] - row[entering] * b) // divisor for a, b in zip(row, pivot)]
            for row in rows
        ]
        basic[r], divisor = entering, pivot[entering]
    return {}
