"""What every reader makes, and the steps from there to an instance that all formats share."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from chorebench.bench.files.cells import MISSING, is_name
from chorebench.bench.files.crosses import crossed_cost, explain_crosses
from chorebench.bench.files.notices import leave_out
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.vocabulary import RULE_FLAGS
from chorebench.models.errors import InputError, quoted, unknown, warn
from chorebench.models.instance import CellError, Instance
from chorebench.models.numbers import as_fraction


@dataclass
class Costs:
    """Rows of numbers, of their text, or of None. ``place`` says where a cell is in the file."""

    rows: list[list[Any]]
    name: str
    agents: Sequence[str] | None = None
    items: Sequence[str] | None = None
    place: Callable[[int, int], str] | None = None
    ignored: Collection[str] = ()  # the names of --ignore that the reader has dealt with
    rules: dict[str, Any] = field(default_factory=dict)  # keywords of `Instance`
    kind: str = "chores"
    normalise: bool = True
    more_is_better: str = ""  # why the numbers look like values

    def instance(self, options: ReadOptions) -> Instance:
        if not self.rows or not self.rows[0]:
            raise InputError("it holds no costs")
        for row, cells in enumerate(self.rows):
            if len(cells) != len(self.rows[0]):
                raise InputError(
                    f"row {row + 1} has {len(cells)} costs, but row 1 has {len(self.rows[0])}"
                )
        self._settle_kind(options)
        ignored = [name for name in options.ignore or () if name not in self.ignored]
        if ignored and self.rules:
            raise InputError("--ignore cannot be combined with this file's rules; edit the file")
        self._ignore(ignored)
        if unused := [r for r in options.rule_columns if r not in self.rules]:
            raise InputError(f"{RULE_FLAGS[unused[0]]} is for tables, and this file is none")
        if isinstance(options.fill, str):  # a cross
            self._fill(options.fill)
        crosses = self._uncross()
        self._settle_signs()
        self._fill(options.fill)
        largest = (
            {} if self.kind == "goods" else self._price_crosses(crosses, bool(options.transpose))
        )
        instance = self._without_rules(options)
        if largest and self.normalise:
            explain_crosses(self.name, {instance.agents[i]: largest[i] for i in sorted(largest)})
        if not (self.rules or crosses):
            return instance
        pairs = [pair[:: -1 if options.transpose else 1] for pair in crosses]
        return instance.with_rules(**self.rules).with_rules(forbidden=pairs)

    def _settle_kind(self, options: ReadOptions) -> None:
        """What the user says goes before what the file does."""
        own_kind, normalise = self.rules.pop("kind", None), self.rules.pop("normalise", True)
        self.kind = options.kind or own_kind or "chores"
        self.normalise = normalise if options.normalise is None else options.normalise
        if self.more_is_better and not (options.kind or own_kind):
            warn(
                f"{self.name}: {self.more_is_better}, but they are read as costs, so each agent "
                "gets what she rates lowest; if more is better, give --goods"
            )

    def _uncross(self) -> dict[tuple[int, int], str]:
        """Each forbidden cell, with any cost that it states."""
        found = {}
        for row, cells in enumerate(self.rows):
            if str in set(map(type, cells)) and "x" in "".join(map(str, cells)).lower():
                self.rows[row] = cells = list(cells)
                for column, cell in enumerate(cells):
                    if (cost := crossed_cost(cell)) is not None:
                        found[row, column], cells[column] = cost, cost or 0
        return found

    def _price_crosses(
        self, crosses: dict[tuple[int, int], str], transposed: bool
    ) -> dict[int, Any]:
        """One that states no cost costs the agent her largest, which is returned."""
        largest: dict[int, Any] = {}
        for row, column in (pair for pair, cost in crosses.items() if not cost):
            if (agent := column if transposed else row) not in largest:
                own = [cells[agent] for cells in self.rows] if transposed else self.rows[agent]
                numbers = (as_fraction(c, self.where(row, column)) for c in own if not is_name(c))
                largest[agent] = max(numbers)
            self.rows[row][column] = largest[agent]
        return largest

    def _without_rules(self, options: ReadOptions) -> Instance:
        stated: dict[str, Any] = {"kind": self.kind, "normalise": self.normalise}
        try:
            if options.transpose:
                return Instance(list(zip(*self.rows)), self.items, self.agents, self.name, **stated)
            return Instance(self.rows, self.agents, self.items, self.name, **stated)
        except CellError as error:
            at = (error.item, error.agent) if options.transpose else (error.agent, error.item)
            cause = _why_no_number(self.rows[at[0]][at[1]], error.cause)
            raise InputError(f"{self.where(*at)}: {cause}") from None

    def _ignore(self, names: list[str]) -> None:
        if not names:
            return
        agents, items, where = list(self.agents or ()), list(self.items or ()), replace(self).where
        for name in names:
            if name not in agents + items:
                raise unknown("row or column", name, agents + items)
            leave_out(self.name, quoted(name), "is named by --ignore")
        rows = [k for k in range(len(self.rows)) if k >= len(agents) or agents[k] not in names]
        columns = [k for k in range(len(self.rows[0])) if k >= len(items) or items[k] not in names]
        self.rows = [[self.rows[row][column] for column in columns] for row in rows]
        self.agents, self.items = (
            [n for n in each if n not in names] or None for each in (agents, items)
        )
        self.place = lambda row, column: where(rows[row], columns[column])

    def where(self, row: int, column: int) -> str:
        if self.place:
            return self.place(row, column)
        agent = quoted(self.agents[row]) if self.agents and row < len(self.agents) else row + 1
        item = quoted(self.items[column]) if self.items and column < len(self.items) else column + 1
        return f"row {agent}, column {item}"

    def _fill(self, fill: Any) -> None:
        for row, cells in enumerate(self.rows):
            if MISSING.isdisjoint(cells):
                continue
            if fill is None:
                column = next(k for k, cell in enumerate(cells) if cell in MISSING)
                raise InputError(
                    f"{self.where(row, column)}: the cost is missing; if the agent cannot do the "
                    "chore, write x or give --fill x; otherwise give its cost, as in --fill 3"
                )
            self.rows[row] = [fill if cell in MISSING else cell for cell in cells]

    def _settle_signs(self) -> None:
        """Utilities that are all zero or less are costs with a minus sign."""
        if not any(map(_has_minus, self.rows)):
            return
        first: dict[bool, str] = {}
        values = [list(cells) for cells in self.rows]
        for row, cells in enumerate(values):
            for column, cell in enumerate(cells):
                if cell not in MISSING:
                    value = as_fraction(cell, self.where(row, column))
                    cells[column] = abs(value)
                    if value and (value < 0) not in first:
                        first[value < 0] = self.where(row, column)
        if len(first) == 2:
            raise InputError(
                f"{first[True]}: the value is negative, but that at {first[False]} is positive; "
                "goods and chores cannot be mixed. Set the negative values to 0 and give --goods; "
                "or set the positive ones to 0, for chores; or put the two kinds in two files"
            )
        if True in first and self.kind == "goods":
            raise InputError(
                f"{first[True]}: no value is positive, so these are chores; drop --goods"
            )
        if True in first:
            warn(f"{self.name}: no value is positive, so they are read as utilities: -3 costs 3")
        self.rows = values


def _why_no_number(cell: Any, cause: str) -> str:
    if not is_name(cell) or not cause.endswith("is not a number"):
        return cause
    if cell.startswith("="):
        return (
            f"the formula {quoted(cell)} has no saved value; open it in a spreadsheet, and save it"
        )
    if cell.startswith("#"):
        return f"{cause}, but a spreadsheet's error"
    return (
        f"{cause}; if the agent cannot do the chore, write x or give --words "
        f"{quoted(cell + '=x')}; otherwise price it with --words, "
        "or leave out its row or column with --ignore"
    )


def _has_minus(cells: list[Any]) -> bool:
    kinds = set(map(type, cells))
    if kinds == {int}:
        return min(cells) < 0
    if kinds == {str}:
        return ",-" in "," + ",".join(cells)
    return any(cell[:1] == "-" if type(cell) is str else cell and cell < 0 for cell in cells)
