"""The ways in which a row or a column can be unlike its neighbours, whatever its label says."""

import re
from collections import Counter
from itertools import pairwise
from statistics import fmean, quantiles
from typing import Any

from chorebench.bench.files.cells import is_filled, is_number
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.strips import Strip, Table
from chorebench.bench.files.totals import as_float, is_sum, summary_in

_SAMPLE = 40  # Numbers are compared in this many rows and columns.
_FAR = 5  # Numbers that differ by this factor are on another scale.
_TOP_RATING = 10  # Numbers up to this may all be ratings on one scale.
_FEW = 3  # A chore seldom needs more agents than this.
_WELL_BELOW = 0.6
_SHORTEST_COUNT = 4  # Fewer ratings often go up by ones.
# A person's name has no later word in lower case, and none of these signs.
_PHRASE = re.compile(r".*\s[a-z]\w*(\s\(.*\))?|.*[:?#%].*|[a-z]\.[a-z]\..*")
_TRAITS = {
    "@": re.compile("@"),
    "]": re.compile(r"\]$"),
    "?": re.compile(r"\?$"),
    "digit": re.compile(r"\d"),
    "part of a question": re.compile(r"\d_\d"),
}
_OPENING = re.compile(r"([^\s\d]+ ){3}")  # The labels of a grid start with its question.


def numbers_in(cells: list[Any]) -> list[float]:
    return [abs(number) for number in map(as_float, cells) if number is not None]


def are_counts(numbers: list[float], most: int) -> bool:
    return bool(numbers) and all(number.is_integer() and 1 <= number <= most for number in numbers)


def are_parts_of_one(numbers: list[float]) -> bool:
    return bool(numbers) and 0 < min(numbers) < 1 and max(numbers) <= 1


def _without_a_last_sum(strips: list[Strip], table: Table) -> list[Strip]:
    """Sums that are still among the costs would hide how small a strip's own numbers are."""
    return strips[:-1] if is_sum(strips[-1], table) else strips


class Comparison:
    """One strip beside the others of its axis. Each test gives a reason for doubt, or None."""

    def __init__(
        self, strip: Strip, others: list[Strip], table: Table, options: ReadOptions
    ) -> None:
        self.strip = strip
        self.others = others
        self.table = table
        self.options = options
        self.axis = table.along(strip)
        self.is_an_agent = self.axis is table.agents
        self.crossings = _without_a_last_sum(table.across(strip).strips, table)[:_SAMPLE]
        self.own = self._numbers_of(strip)
        self.theirs = list(filter(None, map(self._numbers_of, others[:_SAMPLE])))
        self.pooled = [number for numbers in self.theirs for number in numbers if number]

    def _numbers_of(self, strip: Strip) -> list[float]:
        return numbers_in([self.table.cell(strip, crossing) for crossing in self.crossings])

    def oddity(self) -> str | None:
        tests = [self._summary, self._numbers_among_words]
        if len(self.own) >= 2 and len(self.pooled) >= 4:
            tests += [self._other_scale, self._fractions]
            if not self.options.words:  # A few prices make any pattern likely.
                tests += [self._one_value, self._low_counts, self._counting_on]
        tests += [self._gaps_beside_it, self._other_label, self._standing_apart]
        for test in tests:
            reason = test()
            if reason:
                return reason
        return None

    def _summary(self) -> str | None:
        if self.options.totals == "keep":
            return None
        word = summary_in(self.strip, self.others, self.table)
        return f"is the {word} of the others" if word else None

    def _typed(self, strips: list[Strip]) -> list[Any]:
        cells = [self.table.typed(strip, other) for strip in strips for other in self.crossings]
        return list(filter(is_filled, cells))

    def _numbers_among_words(self) -> str | None:
        own = self._typed([self.strip])
        theirs = self._typed(self.others[:_SAMPLE])
        has_only_numbers = bool(own) and all(map(is_number, own))
        they_have_only_words = bool(theirs) and not any(map(is_number, theirs))
        if self.options.words and has_only_numbers and they_have_only_words:
            return "has numbers where the others have words"
        return None

    def _other_scale(self) -> str | None:
        _, middle, upper = quantiles(self.pooled, method="inclusive")
        if min(self.own) >= _FAR * upper and min(self.own) > _TOP_RATING:
            return "has far larger numbers than the others"
        is_far_below = _FAR * max(self.own) <= middle and upper > _TOP_RATING
        if is_far_below and are_counts(self.own, len(self.axis.strips)):
            return "has small whole numbers, far below the others"
        return None

    def _fractions(self) -> str | None:
        """A statistic of whole numbers is seldom whole. A person may still answer in halves."""
        if not all(number.is_integer() for number in self.pooled):
            return None
        if not self.is_an_agent and are_parts_of_one(self.own):
            return "has parts of one, where the others have whole numbers"
        finer_than_halves = [number for number in self.own if not (2 * number).is_integer()]
        if 2 * len(finer_than_halves) >= len(self.own):
            return "has fractions, where the others have whole numbers"
        return None

    def _one_value(self) -> str | None:
        """A form's score, or an example above the answers, is the same all the way."""
        is_constant = len(set(self.own)) == 1 and (len(self.own) >= 3 or self.own[0] == 0)
        if is_constant and all(len(set(numbers)) > 1 for numbers in self.theirs):
            return "is the only one with the same number throughout"
        return None

    def _low_counts(self) -> str | None:
        if not self.is_an_agent or len(self.own) < 3 or not are_counts(self.own, _FEW):
            return None
        all_go_higher = all(max(numbers) > max(self.own) for numbers in self.theirs)
        if all_go_higher and fmean(self.own) <= _WELL_BELOW * fmean(self.pooled):
            return "has only small whole numbers, below those of the others"
        return None

    def _counting_on(self) -> str | None:
        """A number for each person or her room goes up by one. A person may well rank that way."""
        if self.is_an_agent or len(self.own) < _SHORTEST_COUNT:
            return None
        if all(later == earlier + 1 for earlier, later in pairwise(self.own)):
            return f"may number the {self.table.across(self.strip).word}s"
        return None

    def _gaps_beside_it(self) -> str | None:
        """A person has an address or a share as the others do, and a row of counts has neither."""
        gaps = list(filter(self._is_its_gap_alone, self.table.across(self.strip).aside))
        if len(gaps) > 1 or (gaps and are_counts(self.own, len(self.others))):
            return f"is the only one with nothing in {self.table.title(gaps[0])}"
        return None

    def _is_its_gap_alone(self, side: Strip) -> bool:
        if is_filled(self.table.cell(self.strip, side)):
            return False
        return all(is_filled(self.table.cell(other, side)) for other in self.others)

    def _other_label(self) -> str | None:
        label = self.strip.label
        labels = [other.label for other in self.others]
        if not label:
            return None
        is_only_phrase = _PHRASE.fullmatch(label) and not any(map(_PHRASE.fullmatch, labels))
        own_traits = _traits(label)
        traits = Counter(trait for other in labels for trait in _traits(other))
        breaks_a_pattern = not _usual(traits, len(labels)) <= own_traits
        is_only_question = "?" in own_traits and "?" not in traits
        if (self.is_an_agent and is_only_phrase) or breaks_a_pattern or is_only_question:
            return "is not named as the others are"
        return None

    def _standing_apart(self) -> str | None:
        """The others stand together, and something that holds no costs parts this one from them."""
        if self.options.ignore or self.axis.outside:
            return None  # The user has made the gaps herself.
        numbers = {other.number for other in self.others}
        stand_together = max(numbers) - min(numbers) < len(numbers)
        span = range(min(self.strip.number, *numbers), max(self.strip.number, *numbers))
        with_costs = {strip.number for strip in self.axis.strips}
        if stand_together and not with_costs.issuperset(span):
            return "stands apart from the others"
        return None


def _traits(label: str) -> set[str]:
    """Return what a label may have in common with others, as the questions of one grid do."""
    traits = {name for name, pattern in _TRAITS.items() if pattern.search(label)}
    opening = _OPENING.match(label)
    if opening:
        traits.add(opening[0])
    return traits


def _usual(traits: Counter[str], labels: int) -> set[str]:
    """Return the traits that two thirds of the labels have."""
    usual = {trait for trait, count in traits.items() if 3 * count >= 2 * labels}
    if traits["digit"] < 3:  # "Room 1" and "Room 2" make no pattern yet.
        usual.discard("digit")
    return usual
