"""``n m``, then a line for each agent, then optionally the number of copies of each item.

This is the layout of published Spliddit instances and, with ``#`` comments, of mapof's ``.alt``.
"""

from chorebench.bench.files.costs import Costs
from chorebench.bench.files.options import ReadOptions
from chorebench.models.errors import InputError, quoted
from chorebench.models.kinds import KINDS
from chorebench.models.limits import MAX_CELLS, check_limit


def content_lines(text: str) -> list[tuple[int, list[str]]]:
    check_limit("the number of cells", sum(map(text.count, " \t\n")), 4 * MAX_CELLS)
    lines = enumerate((line.partition("#")[0].split() for line in text.split("\n")), 1)
    return [(number, words) for number, words in lines if words]


def whole_number(word: str, what: str, least: int = 1) -> int:
    word = word.strip()
    if not (word.isascii() and word.isdecimal() and len(word) < 100 and int(word) >= least):
        raise InputError(f"{what} must be a whole number of {least} or more, not {quoted(word)}")
    return int(word)


def read_spliddit(text: str, name: str, options: ReadOptions) -> list[Costs]:
    (first, size), *lines = content_lines(text) or [(1, [])]
    if len(size) != 2:
        raise InputError(f"line {first} must hold the numbers of agents and of chores")
    n, m = (whole_number(word, f"line {first}: a size") for word in size)
    for number, words in lines:
        if len(words) != m:
            raise InputError(f"line {number} has {len(words)} numbers, but line {first} says {m}")
    if len(lines) not in (n, n + 1):
        raise InputError(f"line {first} says {n} agents, but {len(lines)} rows follow")
    copies = [1] * m
    for number, words in lines[n:]:
        copies = [whole_number(word, f"line {number}: a number of copies", 0) for word in words]
    check_limit("the number of costs", n * sum(copies), MAX_CELLS)
    columns = [item for item, count in enumerate(copies) for _ in range(count)]
    items = [
        f"{KINDS[options.kind or 'chores'].item}{item + 1}" + f".{copy + 1}" * (count > 1)
        for item, count in enumerate(copies)
        for copy in range(count)
    ]
    rows = [[words[item] for item in columns] for _, words in lines[:n]]
    costs = Costs(
        rows, name, None, items, lambda i, o: f"line {lines[i][0]}, column {columns[o] + 1}"
    )
    costs.more_is_better = "a file in Spliddit's layout holds values of goods"
    return [costs]
