"""OR-Library generalised assignment files. Resource uses and capacities are ignored."""

from chorebench.bench.files.costs import Costs
from chorebench.bench.files.reading import Reading
from chorebench.bench.files.spliddit import content_lines, whole_number
from chorebench.models.errors import InputError


def read_orlib(text: str, reading: Reading, starts_with_count: bool) -> list[Costs]:
    """Read one instance or, after a count, several. Every number must be accounted for."""
    words = [word for line in content_lines(text) for word in line.cells]
    count = 1
    start = 0
    if starts_with_count:
        count = _size(words, 0)
        start = 1
    found = []
    for index in range(count):
        name = f"{reading.name}#{index}" if starts_with_count else reading.name
        agents = _size(words, start)
        items = _size(words, start + 1)
        # The two sizes are followed by the costs, as many resource uses, and the capacities.
        length = 2 + 2 * agents * items + agents
        if start + length > len(words):
            raise InputError(
                f"the file ends inside {name}: {agents} agents and {items} chores "
                f"take {length} numbers"
            )
        row_starts = range(start + 2, start + 2 + agents * items, items)
        rows = [words[first : first + items] for first in row_starts]
        found.append(Costs(rows, reading.of_instance(name)))
        start += length
    if start != len(words):
        raise InputError(f"{len(words) - start} numbers follow the last instance")
    return found


def _size(words: list[str], position: int) -> int:
    if position >= len(words):
        raise InputError(f"the file ends after {len(words)} numbers, where a size should follow")
    return whole_number(words[position], f"number {position + 1}, a size,")
