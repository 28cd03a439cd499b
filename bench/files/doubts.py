"""Rows and columns that are read as costs, though they are unlike their neighbours.

No list of words knows every label. So a strip is also compared with the others of its axis: by its
numbers, by the form of its label, and by what stands beside it. Any doubt becomes a notice.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from statistics import quantiles
from typing import Any, NamedTuple

from chorebench.bench.files.cells import is_filled, is_number
from chorebench.bench.files.grid import Grid
from chorebench.bench.files.header import look_like_labels
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.protection import as_label
from chorebench.bench.files.reading import Reading
from chorebench.bench.files.rules import as_a_rule
from chorebench.bench.files.strips import Axis, Strip, Table, table_of
from chorebench.bench.files.totals import as_float, is_sum, summary_in
from chorebench.bench.files.vocabulary import (
    AGENT_WORDS,
    COPIES,
    DOUBTFUL_WORDS,
    FACT_WORDS,
    QUANTITY_HINTS,
    TOTAL_HINTS,
    TOTAL_WORDS,
    rule_hinted_by,
    rule_named_by,
)

FAR = 5  # Numbers that differ by this factor are on another scale.
_TOP_RATING = 10  # Numbers up to this may all be ratings on one scale.
_SAMPLE = 40  # The usual size of a cost is taken from this many rows and columns.
_MOST_AT_AN_END = 3
_PHRASE = re.compile(r".*\s[a-z]\w*(\s\(.*\))?|.*[:?#%].*")


class Doubt(NamedTuple):
    strip: Strip
    reason: str
    remedy: str = ""  # It stands in place of the usual advice.


def announce_doubts(table: Table, reading: Reading) -> None:
    for doubt in _doubts(table, reading.options):
        strip = doubt.strip
        role = "an agent" if table.along(strip) is table.agents else "a chore"
        remedies = [doubt.remedy] if doubt.remedy else _usual_remedies(strip, table)
        reading.notice(f"{table.title(strip)} is read as {role}, but {doubt.reason}", *remedies)


def would_be_doubted(rows: list[list[Any]], agents: Sequence[str], items: Sequence[str]) -> bool:
    """Whether the reader would have a notice about this table, if nothing marked it as ours."""
    cells = [["agent", *map(as_label, items)]]
    cells += [[as_label(agent), *row] for agent, row in zip(agents, rows)]
    grid = Grid(cells, list(range(len(cells))), list(range(len(cells[0]))))
    table = table_of(grid, True, ReadOptions())
    table.take_names_from(table.columns.strips[:1])
    has_rule_labels = any(map(rule_named_by, items)) or COPIES in map(str.lower, agents)
    return has_rule_labels or any(_doubts(table, ReadOptions()))


def _doubts(table: Table, options: ReadOptions) -> Iterator[Doubt]:
    if table.is_ours or not table.rows.strips or not table.columns.strips:
        return
    for axis in (table.rows, table.columns):
        neighbours = Neighbours(axis, table, options)
        if not neighbours.are_one_series():
            yield from neighbours.doubts()


def _usual_remedies(strip: Strip, table: Table) -> list[str]:
    remedies = []
    numbers = _numbers(table.cells_of(strip))
    if table.along(strip) is table.agents:
        if _are_counts(numbers, len(table.agents.strips)):
            remedies.append(
                f"if it says how many agents each chore needs, give --copies-row {strip.number}"
            )
    elif as_a_rule(strip):
        remedies.append(as_a_rule(strip))
    elif _are_parts_of_one(numbers):
        remedies.append(f"if it holds shares, give --share-column {strip.number}")
    elif _are_counts(numbers, len(table.items.strips)):
        remedies.append(f"if it holds each agent's most chores, give --max-column {strip.number}")
    return [*remedies, f"if it holds no costs, give {table.how_to_ignore([strip])}"]


def _numbers(cells: list[Any]) -> list[float]:
    return [abs(number) for number in map(as_float, cells) if number is not None]


def _are_counts(numbers: list[float], most: int) -> bool:
    return bool(numbers) and all(number.is_integer() and 1 <= number <= most for number in numbers)


def _are_parts_of_one(numbers: list[float]) -> bool:
    return bool(numbers) and 0 < min(numbers) < 1 and max(numbers) <= 1


class Neighbours:
    """The strips of one axis, each of which is compared with the others."""

    def __init__(self, axis: Axis, table: Table, options: ReadOptions) -> None:
        self.axis = axis
        self.table = table
        self.options = options
        self.are_agents = axis is table.agents
        self.has_labels = table.rows.is_labelled or table.columns.is_labelled

    def are_one_series(self) -> bool:
        """Whether the names differ only by a number, as chore1, chore2 and chore3 do."""
        stems = {re.sub(r"\d+$", "", strip.name) for strip in self.axis.strips}
        return len(stems) == 1 < len(self.axis.strips) and stems != {""}

    def doubts(self) -> Iterator[Doubt]:
        found = {}
        for strip in self.axis.strips:
            reason = "" if strip.is_kept else self._label_doubt(strip)
            if reason:
                found[strip] = Doubt(strip, reason)
        # People add things at the ends of a table, and one addition may hide the next.
        for from_an_end in (self.axis.strips[::-1], self.axis.strips):
            for strip in from_an_end[:_MOST_AT_AN_END]:
                if strip not in found and not strip.is_kept:
                    others = [other for other in self.axis.others(strip) if other not in found]
                    doubt = self._doubt_at_an_end(strip, others)
                    if doubt is None:
                        break
                    found[strip] = doubt
        yield from found.values()

    def _label_doubt(self, strip: Strip) -> str:
        if not strip.label or len(self.axis.strips) < 2 or self._has_had_its_notice(strip):
            return ""
        if not self.are_agents and self.options.rules is not False and rule_hinted_by(strip.label):
            return "is named like a rule"
        is_like_names = not self.are_agents and strip.is_called(AGENT_WORDS)
        if strip.is_called(DOUBTFUL_WORDS) or strip.is_called(FACT_WORDS) or is_like_names:
            return "is named like a fact"
        if strip.is_called(TOTAL_WORDS) and self.options.totals != "keep":
            return "is named like totals"
        if self.are_agents and strip in self._named_like_quantities:
            return "is named like a quantity"
        if strip is self._with_the_largest_start and self._numbers_the_others(strip):
            return f"may number the {self.table.across(strip).word}s"
        return ""

    def _has_had_its_notice(self, strip: Strip) -> bool:
        if self.are_agents:
            return strip.label.lower() == COPIES
        return bool(rule_named_by(strip.label)) and not self.options.rule_columns

    @cached_property
    def _named_like_quantities(self) -> list[Strip]:
        hints = [QUANTITY_HINTS] if self.options.totals == "keep" else [QUANTITY_HINTS, TOTAL_HINTS]
        found = [strip for strip in self.axis.strips if any(map(strip.mentions, hints))]
        return found if 2 * len(found) <= len(self.axis.strips) else []

    @cached_property
    def _with_the_largest_start(self) -> Strip:
        crossing = self.table.across(self.axis.strips[0]).strips[0]
        return max(
            self.axis.strips, key=lambda strip: as_float(self.table.cell(strip, crossing)) or 0
        )

    def _numbers_the_others(self, strip: Strip) -> bool:
        cells = self.table.cells_of(strip)
        others = (cell for other in self.axis.others(strip) for cell in self.table.cells_of(other))
        return (as_float(cells[0]) or 0) > 999 and look_like_labels(cells, others)

    def _doubt_at_an_end(self, strip: Strip, others: list[Strip]) -> Doubt | None:
        is_outermost = strip in (self.axis.strips[0], self.axis.strips[-1])
        if self.options.totals is None and is_outermost and is_sum(strip, self.table):
            remedy = "" if strip.is_stated else "give --totals drop or --totals keep"
            return Doubt(strip, "is the sum of the others", remedy)
        if not self.has_labels or len(others) < 2 or self._has_had_its_notice(strip):
            return None
        tests = (
            self._summary,
            self._other_kind_of_cell,
            self._other_scale,
            self._gaps_beside_it,
            self._other_label,
            self._standing_apart,
        )
        for test in tests:
            reason = test(strip, others)
            if reason:
                return Doubt(strip, reason)
        return None

    def _summary(self, strip: Strip, others: list[Strip]) -> str:
        word = summary_in(strip, others, self.table) if self.options.totals != "keep" else None
        return f"is the {word} of the others" if word else ""

    def _typed_sample(self, strips: list[Strip]) -> list[Any]:
        crossings = self.table.across(strips[0]).strips[:_SAMPLE]
        return [self.table.typed(strip, other) for strip in strips[:_SAMPLE] for other in crossings]

    def _other_kind_of_cell(self, strip: Strip, others: list[Strip]) -> str:
        if not self.options.words:
            return ""
        own = list(filter(is_filled, self._typed_sample([strip])))
        theirs = list(filter(is_filled, self._typed_sample(others)))
        if own and theirs and all(map(is_number, own)) and not any(map(is_number, theirs)):
            return "has numbers where the others have words"
        return ""

    def _other_scale(self, strip: Strip, others: list[Strip]) -> str:
        crossings = self.table.across(strip).strips[:_SAMPLE]
        own = _numbers([self.table.cell(strip, crossing) for crossing in crossings])
        cells = [
            self.table.cell(other, crossing) for other in others[:_SAMPLE] for crossing in crossings
        ]
        theirs = [number for number in _numbers(cells) if number]
        if len(own) < 2 or len(theirs) < 4:
            return ""
        _, middle, upper = quantiles(theirs, method="inclusive")
        if min(own) >= FAR * upper and min(own) > _TOP_RATING:
            return "has far larger numbers than the others"
        is_far_below = FAR * max(own) <= middle and upper > _TOP_RATING
        if is_far_below and _are_counts(own, len(self.axis.strips)):
            return "has small whole numbers, far below the others"
        are_whole = all(number.is_integer() for number in theirs)
        if not self.are_agents and _are_parts_of_one(own) and are_whole:
            return "has parts of one, where the others have whole numbers"
        return ""

    def _gaps_beside_it(self, strip: Strip, others: list[Strip]) -> str:
        """A person has an address or a share as the others do, and a row of counts has neither."""
        gaps = [
            side
            for side in self.table.across(strip).aside
            if self.table.cell(strip, side) == ""
            and all(self.table.cell(other, side) != "" for other in others)
        ]
        are_counts = _are_counts(_numbers(self.table.cells_of(strip)), len(others))
        if len(gaps) > 1 or (gaps and are_counts):
            return f"is the only one with nothing in {self.table.title(gaps[0])}"
        return ""

    def _other_label(self, strip: Strip, others: list[Strip]) -> str:
        if not strip.label:
            return ""
        labels = [other.label for other in others]
        is_a_phrase = self.are_agents and _PHRASE.fullmatch(strip.label)
        if is_a_phrase and not any(map(_PHRASE.fullmatch, labels)):
            return "is not named as the others are"
        forms = Counter(map(_form, labels))
        form, count = forms.most_common(1)[0]
        if form != _form(strip.label) and 3 * count >= 2 * len(labels):
            is_only_question = strip.label.endswith("?") and _form(strip.label) not in forms
            if form or is_only_question:
                return "is not named as the others are"
        return ""

    def _standing_apart(self, strip: Strip, others: list[Strip]) -> str:
        """Whether an empty line or the names part it from the others, which stand together."""
        numbers = [other.number for other in others]
        if max(numbers) - min(numbers) >= len(numbers):
            return ""
        between = set(range(strip.number + 1, min(numbers))) | set(
            range(max(numbers) + 1, strip.number)
        )
        known = self.axis.strips + self.axis.aside + self.axis.outside
        between -= {other.number for other in known if other not in self.table.name_columns}
        if between and not self.options.ignore:
            return "stands apart from the others"
        return ""


def _form(label: str) -> str:
    """Return what the labels of a form's questions, or a list of addresses, have in common."""
    if "@" in label:
        return "@"
    if label.endswith("]"):
        return "[]"
    if label.endswith("?"):
        return "?"
    return ""
