"""What a user can say about how a file is to be read."""

import codecs
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from itertools import combinations
from os import PathLike
from typing import Any

from chorebench.bench.files.crosses import cross_at, crossed_cost
from chorebench.bench.files.positions import parsed_positions
from chorebench.models.errors import InputError, look_up, quoted, unknown
from chorebench.models.kinds import KINDS
from chorebench.models.numbers import as_fraction

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_SWITCHES = ("transpose", "header", "names", "rules", "normalise", "worst_first")
_LAYOUT = ("header_rows", "name_column", "data_rows", "data_columns", "copies_row")
# A word may hold a comma, so an entry ends only after its price.
_PRICED_WORD = re.compile(r"(.+?)=([^,=]*)(?:,|$)", re.DOTALL)


@dataclass
class ReadOptions:
    """None leaves the choice to the reader, which says when it cannot tell."""

    transpose: bool | None = None  # The table has a row for each chore.
    header: bool | None = None  # The first row holds names.
    names: bool | None = None  # The first column holds names.
    header_rows: Any = None  # These three become `Positions`.
    data_rows: Any = None
    data_columns: Any = None
    name_column: Any = None  # It is a label, or the positions of one or more columns.
    separator: str | None = None
    decimal: str | None = None
    totals: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    fill: Any = None  # A missing entry has this cost.
    group_costs: Any = None  # PrefLib's first, second, ... groups have these costs.
    worst_first: bool | None = None  # PrefLib's groups run from worst to best.
    words: Any = None  # Each word has a cost, given as a dict or as "yes=1,no=3".
    columns: Any = None  # The long form has its agent, chore and cost in these columns.
    ignore: Any = None  # The rows and columns of these names are left out.
    keep: Any = None  # The rows and columns of these names hold costs, whatever they look like.
    rules: bool | None = None  # The file's shares and rules take effect.
    share_column: str | int | None = None  # These four are each a label or a position.
    min_column: str | int | None = None
    max_column: str | int | None = None
    copies_row: str | int | None = None
    staff: Any = None  # This file lists the staff for a list of duties.
    kind: str | None = None
    normalise: bool | None = None

    @classmethod
    def of(cls, given: dict[str, Any]) -> "ReadOptions":
        for key in given:
            if key not in READ_KEYS:
                raise unknown("option", key, READ_KEYS)
        return cls(**given)

    def __post_init__(self) -> None:
        self._check_choices()
        self._parse_prices()
        self._parse_layout()

    def _check_choices(self) -> None:
        for switch in _SWITCHES:
            value = getattr(self, switch)
            if not isinstance(value, bool | None):
                raise InputError(f"{switch} must be true or false, not {quoted(value)}")
        if not isinstance(self.staff, str | PathLike | None):
            raise InputError(f"staff must be the name of a file, not {quoted(self.staff)}")
        if self.kind is not None:
            look_up("kind", self.kind, KINDS)
        if self.decimal is not None:
            self.decimal = look_up("decimal mark", self.decimal, _DECIMAL_MARKS)
        if self.totals not in (None, "drop", "keep"):
            raise unknown("choice for totals", self.totals, ("drop", "keep"))
        is_character = isinstance(self.separator, str) and len(self.separator) == 1
        if self.separator is not None and not is_character:
            self.separator = look_up("separator", self.separator, SEPARATORS)
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except (LookupError, TypeError, ValueError):
            raise InputError(f"unknown encoding {quoted(self.encoding)}") from None

    def _parse_prices(self) -> None:
        if self.fill is not None:
            self.fill = _cost(self.fill, "fill")
        if self.group_costs is not None:
            self.group_costs = [_cost(cost, "group costs") for cost in _entries(self.group_costs)]
            if self.worst_first:
                raise InputError("--group-costs follow the file's order, so drop --worst-first")
        if self.words is not None:
            self.words = _priced(self.words)

    def _parse_layout(self) -> None:
        self.ignore = _names(self.ignore)
        self.keep = _names(self.keep)
        for name in filter(names_a_plan, self.keep):
            raise InputError(
                f"keep: {quoted(name)} looks like a plan, and only solve and explain can keep one; "
                "here it names a row or column that holds costs"
            )
        if self.header_rows is not None:
            self.header_rows = parsed_positions(self.header_rows, "--header-rows")
            if self.header is False or self.header_rows.open_from:
                raise InputError("--header-rows needs a last row, and excludes --no-header")
            self.header = True
        if self.data_rows is not None:
            self.data_rows = parsed_positions(self.data_rows, "--data-rows")
        if self.data_columns is not None:
            self.data_columns = parsed_positions(self.data_columns, "--data-columns", letters=True)
        if self.name_column is not None:
            self.name_column = ",".join(_names(self.name_column))
            if self.names is False:
                raise InputError("--name-column excludes --no-names")
        if self.columns is not None:
            self.columns = [str(name).strip() for name in _entries(self.columns)]
            if len(set(self.columns)) != 3 or len(self.columns) != 3:
                raise InputError("columns must name three: the agent's, the chore's and the cost's")
            if self.is_wide:
                raise InputError(
                    "--columns is for the long form, which has no --name-column, "
                    "--data-columns or --copies-row"
                )
        check_one_rule_each(self.rule_columns)

    @property
    def rule_columns(self) -> dict[str, str]:
        """The column that the user has named for each rule."""
        named = {
            "shares": self.share_column,
            "min_items": self.min_column,
            "max_items": self.max_column,
        }
        return {rule: str(label) for rule, label in named.items() if label is not None}

    @property
    def asks_for_rules(self) -> bool:
        fills_crosses = self.rules is None and isinstance(self.fill, str)
        names_a_rule = bool(self.rule_columns) or self.copies_row is not None
        return bool(self.rules) or names_a_rule or fills_crosses

    @property
    def is_wide(self) -> bool:
        """Whether an option is given that rules the long form out."""
        wide_options = (self.name_column, self.data_columns, self.copies_row)
        return any(option is not None for option in wide_options)

    @property
    def table_flags(self) -> list[str]:
        """The given flags that only a table can follow."""
        given = [name for name in (*_LAYOUT, "separator") if getattr(self, name) is not None]
        return ["--" + name.replace("_", "-") for name in given]


def names_a_plan(name: str) -> bool:
    return name.lower().endswith((".xlsx", ".csv", ".json"))


def _cost(given: Any, what: str) -> Fraction | str:
    """Read a number, or a cross."""
    if isinstance(given, str):
        given = given.strip()
    if given == "?":
        raise InputError(f"{what}: put a number in place of the question mark, or x to forbid")
    stated = crossed_cost(given)
    if stated is None:
        return as_fraction(given, what)
    if stated:
        return cross_at(as_fraction(stated, what))
    return "x"


def _entries(given: Any) -> Sequence[Any]:
    if isinstance(given, list | tuple):
        return given
    return str(given).split(",")


def _names(given: Any) -> list[str]:
    if given is None:
        return []
    if isinstance(given, list | tuple | set):
        return list(map(str, given))
    return [str(given)]


def _priced(words: Any) -> dict[str, Fraction | str]:
    if not isinstance(words, Mapping):
        text = ",".join(_names(words))
        if _PRICED_WORD.sub("", text) or not text:
            raise InputError(f"words must look like yes=1,maybe=2,no=3, not {quoted(words)}")
        words = dict(_PRICED_WORD.findall(text))
    return {
        str(word).strip().casefold(): _cost(cost, f"the word {word!r}")
        for word, cost in words.items()
    }


READ_KEYS = [field.name for field in fields(ReadOptions)]


def check_one_rule_each(columns: Mapping[str, Hashable]) -> None:
    """The numbers that students want serve as their shares too, so a column may hold those two."""
    for one, other in combinations(columns, 2):
        if columns[one] == columns[other] and {one, other} != {"shares", "max_items"}:
            raise InputError("one column cannot hold two rules")
