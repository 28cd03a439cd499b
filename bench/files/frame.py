"""Which lines of a sheet are its table, and which of them are the header.

The options ``header_rows`` and ``data_rows`` say so. What they leave open is guessed.
"""

import re
from itertools import pairwise
from typing import Any, NamedTuple

from chorebench.bench.files.advice import LayoutError, as_ranges
from chorebench.bench.files.cells import is_name, is_number, is_text
from chorebench.bench.files.crosses import is_cross
from chorebench.bench.files.delimited import separator_in_words
from chorebench.bench.files.durations import duration, minutes_in
from chorebench.bench.files.grid import Grid, Heading, Line, Sheet
from chorebench.bench.files.positions import Positions
from chorebench.bench.files.reading import Reading
from chorebench.models.errors import InputError, quoted
from chorebench.models.limits import MAX_CELLS, check_limit

_SAMPLE_LINES = 60
_FEWEST_TABLE_LINES = 3  # A header and two agents take this many.
_MOST_COMMENTS = 500
_RULER = re.compile(r":?[-=]{3,}:?")
_TIME_OF_DAY = re.compile(r"\d:\d\d|\d ?(h|[ap]m)\b", re.IGNORECASE)


class Frame(NamedTuple):
    top: list[Line]  # Several lines are a header. A single one may also be the first of the costs.
    body: list[Line]


def framed(sheet: Sheet, reading: Reading) -> Grid:
    """Cut the table out of its titles, notes and empty columns. A header becomes one row."""
    sheet = sheet._replace(lines=[line for line in sheet.lines if not _is_a_ruler(line)])
    if not sheet.lines:
        raise InputError("the file is empty")
    options = reading.options
    frame = _frame(sheet, reading)
    inside = {line.number for line in frame.top + frame.body}
    outside = [line for line in sheet.lines if line.number not in inside]
    if options.data_rows is None:
        for line in outside:
            what = f"{sheet.unit} {line.number} ({quoted(line.filled[0])})"
            reading.leave_out(what, "is read as a title or a note")
        outside = []

    lines = frame.top + frame.body
    if len(frame.top) > 1:
        lines = [_joined(frame.top), *frame.body]
    if len(frame.top) > 1 and options.header_rows is None:
        numbers = as_ranges(line.number for line in frame.top)
        reading.notice(
            f"{sheet.unit}s {numbers} are read as one header", "if they are not, see --header-rows"
        )
    return _grid(lines, outside, sheet, reading)


def _is_a_ruler(line: Line) -> bool:
    """Whether the line only draws a rule, as under the header of a table in Markdown."""
    return all(_RULER.fullmatch(str(cell)) for cell in line.cells if cell != "")


def _frame(sheet: Sheet, reading: Reading) -> Frame:
    options = reading.options
    header = _chosen(sheet, options.header_rows, "--header-rows")
    data = _chosen(sheet, options.data_rows, "--data-rows")
    if header and data:
        for line in header:
            if options.data_rows.names(line.number):
                raise InputError(f"{sheet.unit} {line.number} is in --header-rows and --data-rows")
        return Frame(header, [line for line in data if line.number not in options.header_rows])
    if header:
        rest = [line for line in sheet.lines if line.number >= header[-1].number]
        return Frame(header, _without_notes(rest, reading)[1:])
    if data and options.header is False:
        return Frame([], data)
    if data:
        return Frame(_header_above(data, sheet.lines, reading), data)
    return _guessed_frame(_without_notes(sheet.lines, reading), reading)


def _chosen(sheet: Sheet, positions: Positions | None, option: str) -> list[Line]:
    if positions is None:
        return []
    chosen = [line for line in sheet.lines if line.number in positions]
    if not chosen:
        raise InputError(
            f"{option} names no {sheet.unit} that holds anything; "
            f"the last is {sheet.unit} {sheet.lines[-1].number}"
        )
    return chosen


def _header_above(data: list[Line], lines: list[Line], reading: Reading) -> list[Line]:
    """A sheet may hold several tables, so the lines since the last empty one are tried first."""
    above = [line for line in lines if line.number < data[0].number]
    start = len(above) - 1
    while start > 0 and _touch(above[start - 1], above[start]):
        start -= 1
    for candidates in (above[start:], above):
        top = _guessed_frame(candidates + data, reading).top
        top = [line for line in top if line.number < data[0].number]
        if top:
            return top
    return []


def _guessed_frame(lines: list[Line], reading: Reading) -> Frame:
    width = max(len(line.filled) for line in lines[:_SAMPLE_LINES])
    first = _row_of_names(lines[:_SAMPLE_LINES], width)
    if first is None:
        first = 0
        while first + 1 < len(lines) and _is_title(lines[first], lines[first + 1], width, reading):
            first += 1
    last = first
    if reading.options.header is not False and all(map(is_text, lines[first].filled)):
        left = _left_edge(lines[first:])
        while last + 2 < len(lines) and _continues(
            lines[first : last + 1], lines[last + 1 :], left
        ):
            last += 1
        if _needs_rows_above(lines[first : last + 1], left):
            while first > 0 and _heads(lines[first - 1], lines[first], left):
                first -= 1
    return Frame(lines[first : last + 1], lines[last + 1 :])


def _touch(upper: Line, lower: Line) -> bool:
    return lower.number == upper.number + 1


def _left_edge(lines: list[Line]) -> int:
    """Return the index of the first column in use."""
    return min(line.cells.index(line.filled[0]) for line in lines[:_SAMPLE_LINES])


def _row_of_names(lines: list[Line], width: int) -> int | None:
    """Find the line that names all columns, or all but one. Shorter lines may stand above it."""
    for index, line in enumerate(lines[:-1]):
        filled = line.filled
        is_all_names = all(map(is_name, filled))
        is_wide = len(filled) >= width - 1 and (len(filled) > 1 or len(line.cells) >= width)
        if is_all_names and is_wide and _ends_the_names(lines, index, width):
            return index
        if not is_name(filled[0]) or (len(filled) == width and not is_all_names):
            break
    return None


def _ends_the_names(lines: list[Line], index: int, width: int) -> bool:
    """Whether the line under this line of names is something else than a longer line of names."""
    line = lines[index]
    below = lines[index + 1]
    if not all(map(is_name, below.filled)):
        return True
    if len(line.filled) > 1:
        has_durations = any(duration(cell) is not None for cell in below.filled)
        if has_durations or len(line.filled) == width:
            return True
    if line.cells[0] != "":
        return False
    # Under an empty corner there may be units or words, so that no number shows where names end.
    are_units = all(map(minutes_in, below.filled))
    has_no_numbers = all(is_name(cell) for other in lines for cell in other.filled)
    return are_units or has_no_numbers or _shares_words(below, lines[index + 2 :])


def _shares_words(line: Line, others: list[Line]) -> bool:
    """Answers recur from line to line, and the names in a header do not."""
    words = {cell for cell in line.filled if is_name(cell)}
    return any(not words.isdisjoint(other.cells) for other in others[:_SAMPLE_LINES])


def _is_title(line: Line, below: Line, width: int, reading: Reading) -> bool:
    """A name beside empty cells, right above a name with costs, is an agent with no costs."""
    filled = line.filled
    if len(filled) >= width or not all(map(is_name, filled)):
        return False
    is_like_an_agent = len(line.cells) >= width and _touch(line, below) and is_name(below.filled[0])
    if is_like_an_agent and not all(map(reading.is_word, below.filled)):
        return False
    return len(filled) == 1 or len(line.cells) < width - 1


def _continues(header: list[Line], rest: list[Line], left: int) -> bool:
    """Whether the first of the remaining lines is one more row of the header."""
    line, *body = rest[:_SAMPLE_LINES]
    if not all(map(is_text, line.filled)) or _shares_words(line, body):
        return False
    if line.cell(left) == "":
        # Plain words under a header that needs no more are units.
        has_digits = any(re.search(r"\d", cell) for cell in line.filled)
        is_no_unit = has_digits or _names_days(line, header[-1], left)
        has_names_below = all(is_text(other.cell(left)) for other in body)
        names = _joined(header)
        fills_a_gap = any(cell != "" and not names.cell(k) for k, cell in enumerate(line.cells))
        return fills_a_gap or _is_incomplete(header, left) or (is_no_unit and has_names_below)
    # A survey's export says the header again in other words, and some labels come out the same.
    if not any(map(is_number, body[-1].cells)):
        return False
    if len(header) > 1:
        return all(map(_is_machine_code, line.filled))
    return any(cell != "" and cell == label for cell, label in zip(line.cells, header[0].cells))


def _names_days(line: Line, header: Line, left: int) -> bool:
    """Whether various words stand under dates, as weekdays do, and none is a unit of time."""
    are_dates = all(re.search(r"\d", cell) for cell in header.cells[left + 1 :] if cell != "")
    return are_dates and len(set(line.filled)) > 1 and not any(map(minutes_in, line.filled))


def _is_incomplete(header: list[Line], left: int) -> bool:
    """Whether the header leaves a column without a name of its own."""
    names = _joined(header).cells[left + 1 :]
    while names and names[-1] == "":
        names.pop()
    return "" in names or len(set(names)) < len(names)


def _needs_rows_above(header: list[Line], left: int) -> bool:
    """A time of day says little without its day."""
    are_times = all(_TIME_OF_DAY.search(cell) for cell in header[0].filled)
    return are_times or _is_incomplete(header, left)


def _heads(line: Line, header: Line, left: int) -> bool:
    """Whether the line has headings over groups of columns. A title starts at the left edge."""
    return _touch(line, header) and any(cell != "" for cell in line.cells[left + 1 :])


def _is_machine_code(cell: Any) -> bool:
    return str(cell).startswith('{"')


def _joined(header: list[Line]) -> Line:
    """Make one row of several. A heading reaches over the empty cells to its right."""
    header = [line for line in header if not all(map(_is_machine_code, line.filled))] or header
    if len(header) == 1:
        return header[0]
    left = _left_edge(header)
    headings: list[Any] = []
    above = [""] * len(header)
    for index in range(max(len(line.cells) for line in header)):
        own = [str(line.cell(index)) for line in header]
        first_own = next((row for row, label in enumerate(own) if label), 0)
        parts = above[:first_own] + own[first_own:]
        headings.append(Heading(_without_echoes(parts), filter(None, own)))
        is_corner = index == left and first_own == 0 and own[-1] == "" and len(header[0].filled) > 1
        if any(own) and not is_corner:
            above = parts
    return Line(header[-1].number, headings)


def _without_echoes(parts: list[str]) -> str:
    """Join the parts of a name, but of ``StartDate`` and ``Start Date`` only the second."""
    by_letters = {part.replace(" ", "").casefold(): part for part in parts if part}
    return " ".join(by_letters.values())


def _without_notes(lines: list[Line], reading: Reading) -> list[Line]:
    """Notes under the table start after an empty line or behind a #, or have no other cells."""
    lines = _without_comments(lines, reading)
    end = len(lines)
    for index in range(len(lines) - 1, 0, -1):
        line = lines[index]
        above = lines[index - 1]
        if not _may_be_a_note(line, lines[: min(index, _SAMPLE_LINES)]):
            break
        is_bare = len(line.cells) == 1 and len(above.cells) > 2
        if is_bare or not _touch(above, line) or str(line.filled[0]).startswith("#"):
            end = index
    return lines[:end]


def _without_comments(lines: list[Line], reading: Reading) -> list[Line]:
    """Cut off a last block of prose, which starts with an empty line and a heading.

    Answers recur, in the block or in the table above it, and the texts of comments do not.
    """
    texts: list[str] = []
    earliest = max(_FEWEST_TABLE_LINES, len(lines) - _MOST_COMMENTS)
    for index in reversed(range(earliest, len(lines))):
        line = lines[index]
        texts += line.filled[1:]
        if not all(map(reading.is_word, line.filled)) or len(set(texts)) < len(texts):
            break
        if len(line.filled) > 1 or _touch(lines[index - 1], line) or not texts:
            continue
        table = lines[: min(index, _SAMPLE_LINES)]
        widest = max(len(other.filled) for other in table)
        fits_under_it = all(len(other.filled) <= widest for other in lines[index:])
        if fits_under_it and all(set(texts).isdisjoint(other.cells) for other in table):
            return lines[:index]
        break
    return lines


def _may_be_a_note(line: Line, above: list[Line]) -> bool:
    """It is a lone text or, under a wide table, a pair such as "Date:, 2027" or "1, easy"."""
    if len(line.filled) == 1:
        return is_name(line.filled[0])
    if len(line.filled) > 2 or max(len(other.filled) for other in above) < 4:
        return False
    label, text = line.filled
    if str(label).endswith(":"):
        return True
    is_an_answer = any(text in other.cells for other in above) or is_cross(text)
    return is_name(text) and duration(text) is None and not is_an_answer


def _grid(lines: list[Line], outside: list[Line], sheet: Sheet, reading: Reading) -> Grid:
    options = reading.options
    width = max(len(line.cells) for line in lines)
    if len(lines) > 1 and _lacks_the_corner(lines[0], lines[1], width):
        lines = [Line(lines[0].number, ["", *lines[0].cells]), *lines[1:]]
    used = [index for index in range(width) if any(line.cell(index) != "" for line in lines)]
    if len(lines) == 1:  # With no second row, a gap is a missing cost.
        used = list(range(used[0], used[-1] + 1))
    if options.data_columns is None:
        _refuse_short_lines(lines, used, sheet)
    check_limit("the number of cells", width * (len(lines) + len(outside)), MAX_CELLS)

    def padded(line: Line) -> Line:
        return Line(line.number, line.cells + [""] * (width - len(line.cells)))

    rows = [padded(line).cells for line in lines]
    numbers = [line.number for line in lines]
    grid = Grid(rows, numbers, list(range(1, width + 1)), sheet.unit, list(map(padded, outside)))
    return grid if len(used) == width else grid.with_columns(used)


def _lacks_the_corner(first: Line, second: Line, width: int) -> bool:
    """R writes no cell above the names."""
    if len(first.cells) != width - 1 or not all(map(is_name, first.cells)):
        return False
    return is_name(second.cells[0]) and second.cells[-1] != ""


def _refuse_short_lines(lines: list[Line], used: list[int], sheet: Sheet) -> None:
    """A line may only end early where the others have no numbers, as in a column of remarks."""
    needed = used[-1] + 1
    if all(len(line.cells) >= needed for line in lines):
        return
    for index, following in reversed(list(pairwise(used))):
        if lines[0].cell(following) == "" or any(is_number(line.cell(following)) for line in lines):
            break
        needed = index + 1
    longest = max(lines, key=lambda line: len(line.cells))
    for line in lines:
        if len(line.cells) < needed:
            raise LayoutError(
                f"{sheet.unit} {line.number} has {len(line.cells)} cells, but {sheet.unit} "
                f"{longest.number} has {len(longest.cells)}, "
                f"with {separator_in_words(sheet.separator)} as the separator",
                "for another, see --separator",
            )
