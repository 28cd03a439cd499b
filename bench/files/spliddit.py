"""``n m``, then a line for each agent, then optionally the number of copies of each item.

This is the layout of published Spliddit instances and, with ``#`` comments, of mapof's ``.alt``.
"""

from chorebench.bench.files.costs import Costs
from chorebench.bench.files.grid import Line
from chorebench.bench.files.reading import Reading
from chorebench.models.errors import InputError, quoted
from chorebench.models.kinds import KINDS
from chorebench.models.limits import MAX_CELLS, check_limit


def content_lines(text: str) -> list[Line]:
    """Split each line into words, without comments and empty lines."""
    check_limit("the number of cells", sum(map(text.count, " \t\n")), 4 * MAX_CELLS)
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].split()
        if words:
            lines.append(Line(number, words))
    return lines


def whole_number(word: str, what: str, least: int = 1) -> int:
    word = word.strip()
    is_digits = word.isascii() and word.isdecimal() and len(word) < 100
    if not is_digits or int(word) < least:
        raise InputError(f"{what} must be a whole number of {least} or more, not {quoted(word)}")
    return int(word)


def read_spliddit(text: str, reading: Reading) -> list[Costs]:
    sizes, *lines = content_lines(text) or [Line(1, [])]
    first = f"line {sizes.number}"
    if len(sizes.cells) != 2:
        raise InputError(f"{first} must hold the numbers of agents and of chores")
    agents, items = (whole_number(word, f"{first}: a size") for word in sizes.cells)
    for line in lines:
        if len(line.cells) != items:
            raise InputError(
                f"line {line.number} has {len(line.cells)} numbers, but {first} says {items}"
            )
    if len(lines) not in (agents, agents + 1):
        raise InputError(f"{first} says {agents} agents, but {len(lines)} rows follow")

    copies = [1] * items
    if len(lines) > agents:
        last = lines.pop()
        what = f"line {last.number}: a number of copies"
        copies = [whole_number(word, what, least=0) for word in last.cells]
    check_limit("the number of costs", agents * sum(copies), MAX_CELLS)
    columns = [item for item, count in enumerate(copies) for _ in range(count)]
    rows = [[line.cells[item] for item in columns] for line in lines]

    def place(row: int, column: int) -> str:
        return f"line {lines[row].number}, column {columns[column] + 1}"

    names = _item_names(copies, KINDS[reading.options.kind or "chores"].item)
    costs = Costs(rows, reading, None, names, place)
    costs.more_is_better = "a file in Spliddit's layout holds values of goods"
    return [costs]


def _item_names(copies: list[int], word: str) -> list[str]:
    """Spliddit's copies are separate items, of which one agent may get several."""
    names = []
    for item, count in enumerate(copies, 1):
        if count == 1:
            names.append(f"{word}{item}")
        else:
            names += [f"{word}{item}.{copy}" for copy in range(1, count + 1)]
    return names
