"""Two columns that name each row together, as an agent and a chore do in the long form.

They are known by their cells, whatever their labels: the names in each recur, and no pair does.
"""

from collections import Counter
from itertools import combinations

from chorebench.bench.files.grid import Grid, filled_down
from chorebench.bench.files.reading import Reading

_COLUMNS_SEARCHED = 10  # Names stand near the left edge.


def are_keys(body: Grid, one: int, other: int) -> bool:
    """Whether nearly every row has a pair of its own. The few repeats are refused later."""
    pairs = set(zip(filled_down(body.column(one)), filled_down(body.column(other))))
    return 10 * len(pairs) > 9 * len(body.rows)


def paired_columns(body: Grid, reading: Reading) -> tuple[int, int] | None:
    """Return the indices of the first two such columns."""
    searched = range(min(len(body.columns), _COLUMNS_SEARCHED))
    recurring = [index for index in searched if _has_recurring_names(body, index, reading)]
    for one, other in combinations(recurring, 2):
        have_own_words = _has_own_words(body, one) and _has_own_words(body, other)
        if have_own_words and are_keys(body, one, other):
            return one, other
    return None


def _has_recurring_names(body: Grid, index: int, reading: Reading) -> bool:
    counts = Counter(filled_down(body.column(index)))
    del counts[""]
    if len(counts) < 2 or not all(map(reading.is_word, counts)):
        return False
    recurring_rows = sum(count for count in counts.values() if count > 1)
    return 2 * recurring_rows > len(body.rows)


def _has_own_words(body: Grid, index: int) -> bool:
    """The answers of a poll recur too, but they stand in other columns as well."""
    words = set(body.column(index)) - {""}
    return all(words.isdisjoint(row[:index] + row[index + 1 :]) for row in body.rows)
