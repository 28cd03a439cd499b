"""Fractional Pareto optimality, exactly. A better division moves parts of chores."""

from collections.abc import Callable
from fractions import Fraction

from chorebench.models.allocation import Owner
from chorebench.models.instance import Instance

Transfer = dict[tuple[int, int], Fraction]  # how much of an item goes to a taker, up to a factor
Division = list[dict[int, Fraction]]  # of each item, each agent's part


def better_division(instance: Instance, owner: Owner, tick: Callable[[], None]) -> Division | None:
    """One that obeys the rules, makes some load smaller and none larger; None if there is none."""
    allowed, counts = (
        instance.rules.allowed(instance.m),
        list(map(list(owner).count, range(instance.n))),
    )
    moves = [
        (o, j) for o, i in enumerate(owner) for j in range(instance.n) if allowed[j][o] and j != i
    ]
    transfer = _round_a_cycle(instance, owner, moves, tick)
    if transfer and not _fits(instance, owner, counts, transfer):
        transfer = _by_simplex(instance, owner, moves, counts, tick)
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
    """Each agent sheds as much as she takes on. Rates whose product is below 1 leave a gain."""
    weights, best = instance.weights, dict[tuple[int, int], tuple[Fraction, int]]()
    for item, taker in moves:
        if shed := weights[owner[item]][item]:
            if not weights[taker][item]:
                return {(item, taker): Fraction(1)}
            offer = Fraction(weights[taker][item], shed), item
            best[owner[item], taker] = min(offer, best.get((owner[item], taker), offer))
    product, reached_by = [Fraction(1)] * instance.n, dict[int, int]()
    for _ in range(instance.n):  # Bellman and Ford's method, with products for sums
        tick()
        last = -1
        for (giver, taker), (rate, item) in best.items():
            if product[giver] * rate < product[taker]:
                product[taker], reached_by[taker], last = product[giver] * rate, item, taker
        if last < 0:
            return {}
    for _ in range(instance.n):
        last = owner[reached_by[last]]
    transfer, amount = dict[tuple[int, int], Fraction](), Fraction(1)
    while (item := reached_by[last], last) not in transfer:
        transfer[item, last], last = amount, owner[item]
        amount *= Fraction(weights[last][item], weights[last][reached_by[last]])
    return transfer


def _fits(instance: Instance, owner: Owner, counts: list[int], transfer: Transfer) -> bool:
    rows = _count_rows(instance, owner, list(transfer), counts)
    return all(sum(a * b for a, b in zip(row, transfer.values())) <= 0 for row in rows)


def _count_rows(
    instance: Instance, owner: Owner, moves: list[tuple[int, int]], counts: list[int]
) -> list[list[int]]:
    """For each count that is at a limit, how each move pushes it past."""
    return [
        [sign * ((taker == agent) - (owner[item] == agent)) for item, taker in moves]
        for sign, limits in ((1, instance.max_items), (-1, instance.min_items))
        for agent, limit in enumerate(limits)
        if counts[agent] == limit
    ]


def _by_simplex(
    instance: Instance,
    owner: Owner,
    moves: list[tuple[int, int]],
    counts: list[int],
    tick: Callable[[], None],
) -> Transfer:
    """Look for a ray of the cone of harmless transfers along which the loads fall. Bland's rule."""
    loads = [
        [row[item] * ((taker == agent) - (owner[item] == agent)) for item, taker in moves]
        for agent, row in enumerate(instance.weights)
    ]
    rows = [*loads, *_count_rows(instance, owner, moves, counts)]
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
