"""Simulated annealing over cost tables, from random starts.

All rows keep one total, so that exact ties and differences of one unit are each one step away:
worst cases sit just beside a tie.
"""

import math
from collections.abc import Generator
from random import Random

from chorebench.bench.instances.draws import integer
from chorebench.bench.instances.random_families import Rows

TOTAL = 720_720  # a multiple of every number up to 16
STEPS_PER_CELL = (60, 250, 120, 500)  # the lengths of successive walks
HOT, COLD = 0.03, 0.0002

Walk = Generator[Rows, float, None]  # yields a table, and is sent its score


def walk(rng: Random, agents: int, items: int) -> Walk:
    best, best_score, started = None, 0.0, 0
    while True:
        steps = STEPS_PER_CELL[started % len(STEPS_PER_CELL)] * agents * items
        started += 1
        refining = best is not None and started % 3 == 0
        rows = best if best and refining else _random_table(rng, agents, items)
        score, hot = (yield rows), HOT * (0.2 if refining else 0.2 + 2 * rng.random())
        for step in range(steps):
            changed = _changed(rng, rows)
            if changed == rows:
                continue
            found = yield changed
            heat = hot * (COLD / hot) ** (step / steps)
            if found >= score + heat * math.log(1 - rng.random()):
                rows, score = changed, found
                if score > best_score:
                    best, best_score = rows, score


def _random_table(rng: Random, agents: int, items: int) -> Rows:
    rows = []
    for _ in range(agents):
        power = 1 + 5 * rng.random()
        sizes = [(1 - rng.random()) ** power for _ in range(items)]
        row = [int(TOTAL * size / sum(sizes)) for size in sizes]
        row[row.index(max(row))] += TOTAL - sum(row)
        rows.append(row)
    return rows


def _changed(rng: Random, table: Rows) -> Rows:
    rows, n, m = [list(row) for row in table], len(table), len(table[0])
    agent, other = integer(rng, 0, n - 1), integer(rng, 0, n - 1)
    source, target = integer(rng, 0, m - 1), integer(rng, 0, m - 1)
    row, kind, nudge = rows[agent], rng.random(), integer(rng, -1, 1)
    if kind < 0.05:
        rows[agent] = list(rows[other])
    elif kind < 0.1:
        row[source], row[target] = row[target], row[source]
    elif kind < 0.13:
        rows[agent], rows[other] = rows[other], row
    elif kind < 0.25:  # several chores shrink in proportion, which keeps their order
        share = 1 - 0.003 ** rng.random()
        for each in rows if rng.random() < 0.3 else [row]:
            for item in range(m):
                _shift(each, item, target, each[item] - math.ceil(each[item] * share))
    else:
        amount = _amount(rng, row[source], row[target], rows[other][source]) + nudge
        for each in rows if rng.random() < 0.25 else [row]:
            _shift(each, source, target, amount)
    return rows


def _amount(rng: Random, source: int, target: int, neighbour: int) -> int:
    kind = rng.random()
    if kind < 0.1:
        return source
    if kind < 0.25:
        return (source - target) // 2
    if kind < 0.35:
        return source - neighbour
    return int((source if kind < 0.7 else TOTAL) * 0.001 ** rng.random())


def _shift(row: list[int], source: int, target: int, amount: int) -> None:
    amount = max(-row[target], min(amount, row[source]))
    row[source] -= amount
    row[target] += amount
