"""What a user can say about how a file is to be read."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

from chorebench.bench.files.crosses import cross_at, crossed_cost
from chorebench.bench.files.vocabulary import RULE_FLAGS
from chorebench.models.errors import InputError, look_up, quoted, unknown
from chorebench.models.kinds import KINDS
from chorebench.models.numbers import as_fraction

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass
class ReadOptions:
    """None leaves the choice to the reader, which says when it cannot tell."""

    transpose: bool | None = None  # a row per chore
    header: bool | None = None  # the first row holds names
    names: bool | None = None  # the first column holds names
    decimal: str | None = None
    totals: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    fill: Any = None  # the cost of a missing entry
    group_costs: Any = None  # of PrefLib's first, second, ... group
    words: Any = None  # the cost of each word, as a dict or as "yes=1,no=3"
    columns: Any = None  # the names of the long form's columns for the agent, chore and cost
    ignore: Any = None  # names of rows and columns
    keep: Any = None  # names of columns that are chores, whatever they are called
    rules: bool | None = None  # the file's shares and rules take effect
    share_column: str | None = None  # the name of a column that holds shares
    min_column: str | None = None
    max_column: str | None = None
    kind: str | None = None
    normalise: bool | None = None

    def __post_init__(self) -> None:
        for flag in ("transpose", "header", "names", "rules", "normalise"):
            if not isinstance(getattr(self, flag), bool | None):
                raise InputError(f"{flag} must be true or false, not {quoted(getattr(self, flag))}")
        if self.kind is not None:
            look_up("kind", self.kind, KINDS)
        if self.decimal is not None:
            self.decimal = look_up("decimal mark", self.decimal, _DECIMAL_MARKS)
        if self.totals is not None:
            look_up("choice for totals", self.totals, {"drop": 0, "keep": 0})
        if self.fill is not None:
            self.fill = _cost(self.fill, "fill")
        if (costs := self.group_costs) is not None:
            self.group_costs = [_cost(cost, "group costs") for cost in _entries(costs)]
        if self.words is not None:
            self.words = _priced(self.words)
        if self.columns is not None:
            self.columns = [str(name).strip() for name in _entries(self.columns)]
            if len(set(self.columns)) != 3 or len(self.columns) != 3:
                raise InputError("columns must name three: the agent's, the chore's and the cost's")
        if len(set(self.rule_columns.values())) < len(self.rule_columns):
            raise InputError("one column cannot hold two rules")
        self.ignore, self.keep = _names(self.ignore), _names(self.keep)
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except (LookupError, TypeError, ValueError):
            raise InputError(f"unknown encoding {quoted(self.encoding)}") from None

    @property
    def rule_columns(self) -> dict[str, str]:
        """The column that the user has named for each rule."""
        named = self.share_column, self.min_column, self.max_column
        return {rule: str(label) for rule, label in zip(RULE_FLAGS, named) if label is not None}

    @property
    def asks_for_rules(self) -> bool:
        fills_crosses = self.rules is None and isinstance(self.fill, str)
        return bool(self.rules or self.rule_columns or fills_crosses)

    @classmethod
    def of(cls, given: dict[str, Any]) -> "ReadOptions":
        for key in given.keys() - READ_KEYS:
            raise unknown("option", key, READ_KEYS)
        return cls(**given)


def _cost(given: Any, what: str) -> Fraction | str:
    """A number, or a cross."""
    if (stated := crossed_cost(given.strip() if isinstance(given, str) else given)) is None:
        return as_fraction(given, what)
    return cross_at(as_fraction(stated, what)) if stated else "x"


def _entries(given: Any) -> Sequence[Any]:
    return given if isinstance(given, list | tuple) else str(given).split(",")


def _names(given: Any) -> list[str]:
    several = given if isinstance(given, list | tuple | set) else [] if given is None else [given]
    return list(map(str, several))


def _priced(words: Any) -> dict[str, Fraction | str]:
    if not isinstance(words, Mapping):
        pairs = [str(entry).rpartition("=") for entry in _entries(words)]
        if not all(word for word, _, _ in pairs):
            raise InputError(f"words must look like yes=1,maybe=2,no=3, not {quoted(words)}")
        words = {word: cost for word, _, cost in pairs}
    return {
        str(word).strip().casefold(): _cost(cost, f"the word {word!r}")
        for word, cost in words.items()
    }


READ_KEYS = [field.name for field in fields(ReadOptions)]
