"""Simulated annealing over cost tables, from random starts.

All rows keep one total, so that exact ties and differences of one unit are each one step away:
worst cases sit just beside a tie. A seed stands for one sequence of tables, so the order of the
random draws must never change.
"""

import math
from collections.abc import Generator
from itertools import count
from random import Random

from chorebench.bench.instances.draws import integer
from chorebench.bench.instances.random_families import Rows

TOTAL = 720_720  # This is a multiple of every number up to 16.
STEPS_PER_CELL = (60, 250, 120, 500)  # Successive walks take their lengths from here, in turn.
HOT = 0.03
COLD = 0.0002

Walk = Generator[Rows, float, None]  # It yields a table, and is sent that table's score.


def walk(rng: Random, agents: int, items: int) -> Walk:
    """Cool down again and again. Every third walk refines the best table, at a low temperature."""
    best: Rows | None = None
    best_score = 0.0
    for number in count():
        steps = STEPS_PER_CELL[number % len(STEPS_PER_CELL)] * agents * items
        if best is not None and number % 3 == 2:
            rows = best
            hottest = HOT * 0.2
        else:
            rows = _random_table(rng, agents, items)
            hottest = HOT * (0.2 + 2 * rng.random())
        score = yield rows
        for step in range(steps):
            neighbour = _neighbour(rng, rows)
            if neighbour == rows:
                continue
            neighbours_score = yield neighbour
            temperature = hottest * (COLD / hottest) ** (step / steps)
            if neighbours_score < score + temperature * math.log(1 - rng.random()):
                continue
            rows = neighbour
            score = neighbours_score
            if score > best_score:
                best = rows
                best_score = score


def _random_table(rng: Random, agents: int, items: int) -> Rows:
    rows = []
    for _ in range(agents):
        power = 1 + 5 * rng.random()
        sizes = [(1 - rng.random()) ** power for _ in range(items)]
        all_sizes = sum(sizes)
        row = [int(TOTAL * size / all_sizes) for size in sizes]
        row[row.index(max(row))] += TOTAL - sum(row)
        rows.append(row)
    return rows


def _neighbour(rng: Random, table: Rows) -> Rows:
    """The table after one random move. Most moves shift some cost from one item to another."""
    rows = [list(row) for row in table]
    agent = integer(rng, 0, len(rows) - 1)
    other = integer(rng, 0, len(rows) - 1)
    row = rows[agent]
    source = integer(rng, 0, len(row) - 1)
    target = integer(rng, 0, len(row) - 1)
    move = rng.random()
    nudge = integer(rng, -1, 1)
    if move < 0.05:
        rows[agent] = list(rows[other])
    elif move < 0.1:
        row[source], row[target] = row[target], row[source]
    elif move < 0.13:
        rows[agent], rows[other] = rows[other], rows[agent]
    elif move < 0.25:
        kept_share = 1 - 0.003 ** rng.random()
        moved_rows = rows if rng.random() < 0.3 else [row]
        for moved in moved_rows:
            _shift_from_all(moved, target, kept_share)
    else:
        amount = _amount(rng, row[source], row[target], rows[other][source]) + nudge
        moved_rows = rows if rng.random() < 0.25 else [row]
        for moved in moved_rows:
            _shift(moved, source, target, amount)
    return rows


def _amount(rng: Random, source_cost: int, target_cost: int, others_cost: int) -> int:
    """How much to shift. Often that empties the source, or makes it tie with another cost."""
    choice = rng.random()
    if choice < 0.1:
        return source_cost
    if choice < 0.25:
        return (source_cost - target_cost) // 2
    if choice < 0.35:
        return source_cost - others_cost
    most = source_cost if choice < 0.7 else TOTAL
    return int(most * 0.001 ** rng.random())


def _shift_from_all(row: list[int], target: int, kept_share: float) -> None:
    """All other items shrink in proportion, which keeps their order."""
    for item in range(len(row)):
        _shift(row, item, target, row[item] - math.ceil(row[item] * kept_share))


def _shift(row: list[int], source: int, target: int, amount: int) -> None:
    """Move as much of the amount as leaves no cost negative."""
    amount = max(-row[target], min(amount, row[source]))
    row[source] -= amount
    row[target] += amount
