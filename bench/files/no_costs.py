"""Rows and columns that hold no costs: notes, units, facts about a person, tallies, or nothing."""

import re
from collections import Counter
from typing import Any

from chorebench.bench.files.advice import LayoutError, flag
from chorebench.bench.files.cells import MISSING, is_filled, is_name, is_number, is_text
from chorebench.bench.files.costs import how_to_price
from chorebench.bench.files.crosses import is_cross
from chorebench.bench.files.grid import Grid, labels_in
from chorebench.bench.files.header import are_serial_numbers
from chorebench.bench.files.protection import from_text_cell
from chorebench.bench.files.reading import Reading
from chorebench.bench.files.rules import as_a_rule
from chorebench.bench.files.strips import Axis, Strip, Table
from chorebench.bench.files.vocabulary import (
    AGENT_HINTS,
    AGENT_WORDS,
    CANNOT_WORDS,
    FACT_WORDS,
    PHONE_WORDS,
    STAMP_WORDS,
    TOTAL_HINTS,
    TOTAL_WORDS,
    UNIT_WORDS,
    labels_rows,
)
from chorebench.models.errors import quoted

_BROKEN = re.compile(r"#[A-Z/0]+[!?]|#{3,}|Err:\d+|=.+")
# This is a number with a hedge, a range, a short unit or a legend, as in "5 - awful".
_AMOUNT = re.compile(
    r"(?:[~<>\u2248\u2264\u2265]|ca\.? |about |[A-Z]{3} )\s?\d.*|[\xbc-\xbe].{0,8}|"
    r"(?!\d+\.\d+\.)\d[\d.,]*(?:\s?(?:-|\u2013|to|:)\s?\d[\d.,]{0,4})?(?:[?+*\xbc-\xbe]|"
    r"\s?(?!st|nd|rd|th|[ap]m\b)[a-z]{1,8}\.?| [A-Z]{3}|\s?[-=(]\s?[^\d\s].*)?"
)
_STAMP = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b.*|.*\d:\d\d.*")
_SEVERAL_COUNTS = re.compile(r"[0-9]{1,9}( ?[:/] ?[0-9]{1,9})+")
_SHORTEST_PHONE_NUMBER = 7


def without_ignored(grid: Grid, reading: Reading) -> tuple[Grid, set[str]]:
    """Apply ``--ignore``, and say which names were found. A row is known by any text in it."""
    wanted = set(reading.options.ignore)
    found: set[str] = set()
    if not wanted:
        return grid, found

    def is_kept(word: str, labels: list[Any]) -> bool:
        named = wanted.intersection(from_text_cell(str(label)) for label in labels)
        if named:
            found.update(named)
            reading.leave_out(f"{word} {quoted(min(named))}", "is named by --ignore")
        return not named

    for line in grid.outside:  # The user has left these out twice over.
        found.update(wanted.intersection(map(str, line.cells)))
    while _starts_with_a_named_row(grid, reading) and not is_kept(grid.unit, grid.rows[0][:1]):
        grid = grid.without_first_row()
    columns = [k for k, cell in enumerate(grid.rows[0]) if is_kept("column", [*labels_in(cell)])]
    if not columns:
        raise LayoutError("--ignore leaves no column")
    grid = grid.with_columns(columns)
    rows = [0]
    for index, row in enumerate(grid.rows[1:], 1):
        if is_kept(grid.unit, [row[0], *filter(is_text, row)]):
            rows.append(index)
    return grid.with_rows(rows), found


def _starts_with_a_named_row(grid: Grid, reading: Reading) -> bool:
    """Whether the first cell names its row, as an agent's name or a title does, and no column."""
    corner, *rest = grid.rows[0]
    if reading.options.header or len(grid.rows) < 2 or not rest or labels_rows(corner):
        return False
    return is_name(grid.rows[1][0]) and not any(map(reading.is_word, rest))


def take_units(table: Table, reading: Reading) -> dict[Strip, str]:
    """Set a row or a column of units aside, and return the unit of each strip that it crosses."""
    if not table.columns.is_labelled or not table.rows.strips:
        return {}
    candidates = [column for column in table.columns.judged if column.is_called(UNIT_WORDS)]
    first_row = table.rows.strips[0]
    is_unnamed = table.cells[first_row.index][0] == "" and not first_row.name
    if len(table.rows.strips) > 1 and (is_unnamed or first_row.is_called(UNIT_WORDS)):
        candidates.insert(0, first_row)
    for strip in candidates:
        units = ["" if cell == "-" else cell for cell in table.cells_of(strip)]
        if strip.is_row:
            are_units = all(unit == "" or _may_be_a_unit(unit, reading) for unit in units)
        else:
            are_units = all(map(is_name, units))
        if are_units and not strip.is_stated:
            title = table.position(strip) if strip.is_row else table.title(strip)
            reading.leave_out(title, "holds units")
            table.along(strip).set_aside(strip)
            return dict(zip(table.across(strip).strips, units))
    return {}


def _may_be_a_unit(cell: Any, reading: Reading) -> bool:
    return reading.is_word(cell) and not re.search(r"\d", cell)


def leave_out_notes(table: Table, reading: Reading, crosses_count: bool) -> None:
    """Set aside all that holds no costs. ``crosses_count`` is False if an x is only a tick."""
    if not table.rows.strips:
        return
    if table.columns.is_labelled:
        _leave_out_repeated_headers(table, reading)
    if table.columns.is_labelled and table.rows.strips:
        _leave_out_notes_along(table.columns, table, reading, crosses_count)
    # A row that may be a person is never left out for its words; it is refused with its place.
    if table.is_transposed and table.rows.is_labelled and table.columns.strips:
        _leave_out_notes_along(table.rows, table, reading, crosses_count)
    if table.columns.strips and table.rows.strips:
        _leave_out_tallies(table, reading)
        _settle_empty_agents(table, reading)


def _leave_out_repeated_headers(table: Table, reading: Reading) -> None:
    """A printed list repeats its header on each page. Other labels there start another table."""
    corners = [column.label for column in table.name_columns if column.label]
    for row in table.rows.judged:
        if [row.label] != corners or table.is_ours:
            continue
        if table.cells[row.index] == table.cells[0]:
            reading.leave_out(table.position(row), "repeats the header")
            table.rows.set_aside(row)
        elif any(map(reading.is_word, table.cells_of(row))):
            later = [other for other in table.rows.strips if other.number >= row.number]
            raise LayoutError(
                f"{table.position(row)} starts another table",
                f"to read only the first, give {table.rows.without(later)}",
            )


def _leave_out_notes_along(axis: Axis, table: Table, reading: Reading, crosses_count: bool) -> None:
    facts = [strip for strip in axis.judged if _holds_facts(strip, table)]
    texts = [strip for strip in axis.judged if _holds_text(strip, table, reading, crosses_count)]
    empty = [strip for strip in axis.judged if not any(map(is_filled, table.cells_of(strip)))]
    no_numbers = {*facts, *texts, *empty}
    numbers = [strip for strip in axis.strips if strip not in no_numbers]

    # The answers of a poll stay, so that their words are refused until they have prices.
    answers = _answers_among(texts, table)
    if not numbers and not answers:
        answers = [strip for strip in texts if not holds_stamps(strip, table)]
    if len(answers) > len(numbers):
        texts = [strip for strip in texts if strip not in answers]
        numbers = sorted(numbers + answers, key=lambda strip: strip.index)
    if axis is table.columns:
        facts += _among_the_facts(numbers, table)

    costs = [strip for strip in numbers if strip not in facts]
    idle = [strip for strip in empty if _is_idle(strip, costs, table, reading)]
    notes = {*facts, *texts, *idle}
    for strip in [strip for strip in axis.strips if strip in notes]:
        if strip not in idle:
            remedy = _remedy(strip, strip in texts, table, reading)
            reading.leave_out(table.title(strip), "holds no costs", remedy)
        elif _is_surely_a_note(strip, costs, table):
            reading.leave_out(table.title(strip), "holds no values")
        else:
            remedy = f"if it holds costs, give {flag('--keep', strip.label)} --fill '?'"
            reading.leave_out(table.title(strip), "holds no values", remedy)
        axis.set_aside(strip)


def holds_stamps(strip: Strip, table: Table) -> bool:
    """Whether it has dates or times, apart from one cell such as the label of a last row."""
    cells = table.cells_of(strip)
    if strip.is_called(STAMP_WORDS):
        return strip.label.lower() == "timestamp" or any(map(is_name, cells))
    if len(cells) > 2:
        cells = cells[:-1]
    return bool(cells) and all(_STAMP.fullmatch(str(cell)) for cell in cells)


def _holds_facts(strip: Strip, table: Table) -> bool:
    """Whether it has numbers that describe a person or her answer."""
    is_first = strip is table.columns.strips[0]
    is_before_the_names = is_first and any(
        strip.index < names.index for names in table.name_columns
    )
    if is_before_the_names and (strip.label == "" or strip.is_called(AGENT_WORDS)):
        return True  # It numbers the rows, as pandas' index does.
    is_next_to_the_names = any(strip.index + 1 == names.index for names in table.name_columns)
    if is_first and is_next_to_the_names and are_serial_numbers(table.cells_of(strip)):
        return True
    if strip.is_called(PHONE_WORDS):
        filled = filter(is_filled, table.cells_of(strip))
        if any(len(str(cell)) < _SHORTEST_PHONE_NUMBER for cell in filled):
            return False
    elif not strip.is_called(FACT_WORDS):
        return False
    return any(map(is_number, table.cells_of(strip)))


def _holds_text(strip: Strip, table: Table, reading: Reading, crosses_count: bool) -> bool:
    """Text that looks like amounts does not count, so that it is refused with its place."""
    cells = table.cells_of(strip)
    if any(map(is_number, cells)):
        return False
    texts = list(filter(is_name, cells))
    if not texts or (len(cells) == 1 and not _is_about_the_agent(strip, table)):
        return False  # A lone word may be a slip.
    if strip.is_called(STAMP_WORDS):
        return True
    for text in texts:
        is_tick = is_cross(text) and not crosses_count
        if not reading.is_word(text) and not is_tick:
            return False
    labels = (AGENT_WORDS, FACT_WORDS, PHONE_WORDS, TOTAL_WORDS)
    if any(map(strip.is_called, labels)) or strip.mentions(TOTAL_HINTS):
        return True
    if any(map(_BROKEN.fullmatch, texts)):
        return False
    if _is_a_legend(strip, table):
        return True
    amounts = sum(1 for text in texts if _AMOUNT.fullmatch(text))
    return 2 * amounts < len(texts)


def _is_a_legend(strip: Strip, table: Table) -> bool:
    """Whether it is a short list, such as "1 = easy", beyond an empty column at the right."""
    columns = table.columns.strips
    if strip is not columns[-1] or len(columns) < 2 or "" not in table.cells_of(strip):
        return False
    numbers = {column.number for column in columns + table.columns.aside}
    return strip.number - 1 not in numbers


def _is_about_the_agent(strip: Strip, table: Table) -> bool:
    is_address = "@" in table.cells_of(strip)[0]
    return (
        strip.index == 0 or strip.mentions(AGENT_HINTS) or holds_stamps(strip, table) or is_address
    )


def _answers_among(texts: list[Strip], table: Table) -> list[Strip]:
    """Return the strips that use the same words as another, as the answers to a poll do."""
    words = {
        strip: {cell.casefold() for cell in table.cells_of(strip) if is_name(cell)}
        for strip in texts
        if not holds_stamps(strip, table)
    }
    uses = Counter(word for own in words.values() for word in own)
    return [strip for strip, own in words.items() if any(uses[word] > 1 for word in own)]


def _among_the_facts(numbers: list[Strip], table: Table) -> list[Strip]:
    """Return the columns that stand between a form's time stamp and the names.

    A form writes what it knows about an answer first, and the answers last.
    """
    if not table.name_columns or not numbers:
        return []
    names = table.name_columns[0].index
    stamps = [column.index for column in table.columns.strips if holds_stamps(column, table)]
    if not stamps or numbers[-1].index < names:
        return []
    lone = [strip for strip in numbers if stamps[0] < strip.index < names and not strip.is_stated]
    indices = {strip.index for strip in numbers}
    return [strip for strip in lone if indices.isdisjoint((strip.index - 1, strip.index + 1))]


def _is_idle(strip: Strip, costs: list[Strip], table: Table, reading: Reading) -> bool:
    """Whether a strip with no values is none of the costs. In a poll, nobody may have ticked it."""
    if not costs:
        return False
    is_an_exception = reading.options.fill is None and len(costs) > 1
    return is_an_exception or _is_surely_a_note(strip, costs, table)


def _is_surely_a_note(strip: Strip, costs: list[Strip], table: Table) -> bool:
    """Whether its label or its place, before the names and the costs, shows what it is."""
    if not strip.label or any(map(strip.is_called, (AGENT_WORDS, FACT_WORDS, STAMP_WORDS))):
        return True
    if strip.is_row:
        return False
    return any(strip.index < names.index < costs[0].index for names in table.name_columns)


def _remedy(strip: Strip, holds_text: bool, table: Table, reading: Reading) -> str:
    cells = table.cells_of(strip)
    if any(str(cell).casefold() in CANNOT_WORDS for cell in cells):
        return f"if it is a chore: {how_to_price(filter(is_name, cells), reading)}"
    if as_a_rule(strip):
        return as_a_rule(strip)
    if holds_text and not strip.is_row:
        has_serial_names = not table.name_columns or table.name_columns[0].is_called(FACT_WORDS)
        is_distinct = "" not in cells and len(set(cells)) == len(cells)
        if has_serial_names and is_distinct and not holds_stamps(strip, table):
            return f"if it holds the names, give --name-column {strip.number}"
    if holds_text or not strip.label or strip.is_called(AGENT_WORDS):
        return ""
    return f"if it is a chore, give {flag('--keep', strip.label)}"


def _leave_out_tallies(table: Table, reading: Reading) -> None:
    """A poll counts its answers in a last or first strip, which has numbers amid words."""
    for axis in (table.rows, table.columns):
        for end in (-1, 0):
            while axis.is_labelled and len(axis.strips) > 2:
                strip = axis.strips[end]
                if not _is_tally(strip, table) and not _is_tally_of_each_answer(strip, table):
                    break
                keep = flag("--keep", strip.label)
                remedy = f"if it holds costs, give {keep}"
                reading.leave_out(table.title(strip), "counts the answers", remedy)
                axis.set_aside(strip)


def _is_tally(strip: Strip, table: Table) -> bool:
    """Whether its numbers count one answer, all answers, or all answers but one."""
    if strip.is_stated:
        return False
    others = table.along(strip).others(strip)
    counts: list[tuple[int, Counter[str]]] = []
    for crossing in table.across(strip).strips:
        own = str(table.cell(strip, crossing))
        if own == "":
            continue
        cells = [table.cell(other, crossing) for other in others]
        words = Counter(cell.casefold() for cell in cells if is_name(cell))
        if not re.fullmatch("[0-9]{1,9}", own) or int(own) > words.total():
            return False
        counts.append((int(own), words))
    if len(counts) < 2 or not any(own for own, _ in counts):
        return False
    answers = {word for _, words in counts for word in words}
    for answer in answers:
        if all(own == words[answer] for own, words in counts):
            return True
        if all(own == words.total() - words[answer] for own, words in counts):
            return True
    return all(own == words.total() for own, words in counts)


def _is_tally_of_each_answer(strip: Strip, table: Table) -> bool:
    """Whether each cell, such as 2:1:1, says how often each answer was given, or none."""
    if strip.is_stated:
        return False
    others = table.along(strip).others(strip)
    for crossing in table.across(strip).strips:
        own = str(table.cell(strip, crossing))
        if not _SEVERAL_COUNTS.fullmatch(own):
            return False
        counts = [int(count) for count in re.findall("[0-9]+", own) if int(count)]
        answers = Counter(str(table.cell(other, crossing)).casefold() for other in others)
        if any(map(is_number, answers)) or sorted(counts) != sorted(answers.values()):
            return False
    return True


def _settle_empty_agents(table: Table, reading: Reading) -> None:
    """Refuse a row with a name and nothing else. With ``--fill``, any empty strip is announced."""
    if len(table.columns.strips) < 2 or len(table.rows.strips) < 2:
        return
    for axis in (table.rows, table.columns):
        if not axis.is_labelled:
            continue
        empty = [strip for strip in axis.judged if MISSING.issuperset(table.cells_of(strip))]
        empty = [strip for strip in empty if not strip.is_called(TOTAL_WORDS)]
        if not empty or len(empty) == len(axis.strips):
            continue
        remedy = f"to leave out each such {axis.word}, give {table.how_to_ignore(empty)}"
        title = table.title(empty[0])
        if reading.options.fill is not None:
            reading.notice(f"{title} holds no values, so all of it is filled in", remedy)
        elif axis is table.agents:
            place = table.place(empty[0], table.across(empty[0]).strips[0])
            cause = f"{place}: the cost is missing, as are all of {title}"
            raise LayoutError(cause, remedy, "to give the missing costs, give --fill '?'")
