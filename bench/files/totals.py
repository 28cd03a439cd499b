"""A row or a column that sums up the others is no agent and no chore."""

import math
from collections.abc import Callable
from statistics import fmean, median
from typing import Any

from chorebench.bench.files.advice import LayoutError
from chorebench.bench.files.cells import is_text
from chorebench.bench.files.crosses import is_cross
from chorebench.bench.files.reading import Reading
from chorebench.bench.files.strips import Axis, Strip, Table
from chorebench.bench.files.vocabulary import MEAN_HINTS, TOTAL_HINTS, TOTAL_WORDS
from chorebench.models.errors import InputError
from chorebench.models.numbers import as_ratio

Summary = Callable[[list[float]], float]
EXACT = 1e-9
ROUNDED = 0.01  # A labelled total may be this far off, since shown values are rounded.
STALE = 0.1  # A total that is up to this far off was probably not brought up to date.
_LONGEST_RUN = 60  # A subtotal is looked for over this many strips at most.
_MOST_UNCOUNTED = 3  # If a total passes over more strips, they are a group of their own.
# The fewer numbers a summary can take, the more cells must agree before it is no accident.
_FEWEST_CELLS: dict[str, tuple[Summary, int]] = {
    "mean": (fmean, 3),
    "count": (len, 3),
    "count of the positive ones": (lambda numbers: sum(number > 0 for number in numbers), 4),
    "median": (median, 5),
    "minimum": (min, 5),
    "maximum": (max, 5),
}


def leave_out_totals(axis: Axis, table: Table, reading: Reading) -> None:
    choice = reading.options.totals
    if choice == "keep" or len(axis.strips) < 2:
        return
    totals = _labelled_totals(axis, table)
    parts = [strip for strip in axis.strips if strip not in totals]
    counted: set[Strip] = set()
    for total in totals:
        summed = parts if _adds_up(total, parts, table) else _run_under_its_label(total, table)
        if choice is None and not summed:
            raise LayoutError(
                f"{table.title(total)} is named like totals, but the numbers do not add up to it",
                "give --totals drop or --totals keep",
            )
        counted.update(summed)
    uncounted = [strip for strip in parts if strip not in counted]
    if counted and len(uncounted) <= _MOST_UNCOUNTED:
        table.uncounted |= dict.fromkeys(uncounted, totals[-1])
    if not totals:
        totals = _unlabelled_totals(axis, table, may_have_a_name=choice == "drop")
    for total in totals:
        reading.leave_out(table.title(total), "holds totals")
        axis.set_aside(total)


def _adds_up(total: Strip, parts: list[Strip], table: Table) -> bool:
    """A spreadsheet's formula may also reach over the rules, or over the facts beside the costs."""
    aside = table.along(total).aside
    numbers = [strip for strip in aside if not any(map(is_text, table.cells_of(strip)))]
    return any(
        _agrees(total, summed, summary, ROUNDED, table)
        for summed in (parts, parts + numbers)
        for summary in (math.fsum, fmean)
    )


def _run_under_its_label(total: Strip, table: Table) -> list[Strip]:
    summary: Summary = fmean if total.mentions(MEAN_HINTS) else math.fsum
    return summed_run(total, table, summary, ROUNDED)


def summed_run(
    strip: Strip, table: Table, summary: Summary = math.fsum, tolerance: float = EXACT
) -> list[Strip]:
    """Return the two or more strips right before this one that it sums up, if there are any.

    A subtotal sums up its group, and a total passes over the facts before the costs.
    """
    strips = table.along(strip).strips
    before = strips[: strips.index(strip)][-_LONGEST_RUN:]
    crossings = table.across(strip).strips
    probe = next((other for other in crossings if as_float(table.cell(strip, other))), None)
    if probe is None:
        return []
    # The numbers of one crossing rule out nearly every run, at little cost.
    own = _exact_float(table.cell(strip, probe))
    numbers = [as_float(table.cell(other, probe)) or 0.0 for other in before]
    for start in range(len(before) - 1):
        run = before[start:]
        try:
            is_near = math.isclose(summary(numbers[start:]), own, rel_tol=tolerance)
        except OverflowError:
            continue
        if is_near and _agrees(strip, run, summary, tolerance, table):
            return run
    return []


def _labelled_totals(axis: Axis, table: Table) -> list[Strip]:
    """Only the numbers can tell that "Total for Ada" is a total, and "total clean-out" a chore."""
    hinted = [
        strip
        for strip in axis.judged
        if strip.is_called(TOTAL_WORDS) or strip.mentions(TOTAL_HINTS)
    ]
    parts = [strip for strip in axis.strips if strip not in hinted]
    totals = []
    for strip in hinted:
        summary: Summary = fmean if strip.mentions(MEAN_HINTS) else math.fsum
        is_checkable = len(parts) > 1 and sum(cell != "" for cell in table.cells_of(strip)) > 1
        is_near = is_checkable and _agrees(strip, parts, summary, STALE, table)
        is_a_subtotal = is_checkable and bool(summed_run(strip, table))
        if strip.is_called(TOTAL_WORDS) or ((is_near or is_a_subtotal) and not table.is_ours):
            totals.append(strip)
    return totals


def _unlabelled_totals(axis: Axis, table: Table, may_have_a_name: bool) -> list[Strip]:
    for strip in (axis.strips[-1], axis.strips[0]):
        lacks_its_name = axis.is_labelled and not strip.name
        if (may_have_a_name or lacks_its_name) and not strip.is_stated and is_sum(strip, table):
            return [strip]
    return []


def is_sum(strip: Strip, table: Table) -> bool:
    others = table.along(strip).others(strip)
    cells = table.cells_of(strip)
    if len(others) < 2 or len(cells) < 2 or "" in cells:
        return False
    return _agrees(strip, others, math.fsum, EXACT, table) and any(map(as_float, cells))


def last_is_the_sum(cells: list[Any]) -> bool:
    """The numbers may have a decimal comma or a percent sign, as in an office's lists."""
    *others, last = (as_float(str(cell).replace(",", ".").rstrip("% ")) for cell in cells)
    if not last or None in others:
        return False
    return math.isclose(last, math.fsum(filter(None, others)), rel_tol=ROUNDED)


def summary_in(strip: Strip, others: list[Strip], table: Table) -> str | None:
    """Return the word for any other summary of the others that the strip holds."""
    cells = table.cells_of(strip)
    if len(others) < 3 or "" in cells:
        return None
    for word, (summary, fewest) in _FEWEST_CELLS.items():
        tolerance = 2 * ROUNDED if word == "mean" else EXACT
        is_so_labelled = strip.label.lower().startswith(word[:3])
        if (len(cells) >= fewest or is_so_labelled) and _agrees(
            strip, others, summary, tolerance, table
        ):
            is_a_twin = any(table.cells_of(other) == cells for other in others)
            return None if is_a_twin else word
    return None


def _agrees(
    strip: Strip, parts: list[Strip], summary: Summary, tolerance: float, table: Table
) -> bool:
    """Whether each filled cell of the strip is that summary of the parts' filled cells."""
    for crossing in table.across(strip).strips:
        own = table.cell(strip, crossing)
        # A spreadsheet passes over a cross, and a person may count it, so neither sum is wrong.
        has_a_cross = any(is_cross(table.typed(part, crossing)) for part in parts)
        if own == "" or (has_a_cross and strip.is_called(TOTAL_WORDS)):
            continue
        cells = [table.cell(part, crossing) for part in parts]
        try:
            expected = summary([_exact_float(cell) for cell in cells if cell != ""] or [0.0])
            if not math.isclose(expected, _exact_float(own), rel_tol=tolerance):
                return False
        except (InputError, ArithmeticError):
            return False
    return True


def _exact_float(cell: Any) -> float:
    top, bottom = as_ratio(cell)
    return top / bottom


def as_float(cell: Any) -> float | None:
    """Return None for a cell that holds no number of a usual size."""
    try:
        return _exact_float(cell)
    except (InputError, ArithmeticError):
        return None
