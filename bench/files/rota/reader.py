"""An instance from an office's sheets. Hours stay hours, and all rules take effect."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from chorebench.bench.files.advice import flag
from chorebench.bench.files.cells import loosely
from chorebench.bench.files.costs import Costs
from chorebench.bench.files.crosses import is_cross
from chorebench.bench.files.grid import Line
from chorebench.bench.files.reading import Reading
from chorebench.bench.files.rota.columns import OF_DUTIES, OF_STAFF, HeadedSheet, Role, columns_of
from chorebench.bench.files.rota.finding import RotaSheets
from chorebench.bench.files.rota.hours import read_hours
from chorebench.bench.files.rota.listed_names import NamedRows
from chorebench.bench.files.rule_values import RuleCell, rule_values
from chorebench.bench.files.totals import last_is_the_sum
from chorebench.bench.files.vocabulary import COPIES, TOTAL_HINTS, TOTAL_WORDS
from chorebench.models.errors import InputError, quoted, unknown
from chorebench.models.kinds import Headings
from chorebench.models.rules import Typed

_ZERO = re.compile(r"0+([.,]0*)? ?(%|fte)?", re.IGNORECASE)
_IF_SHE_HAS_LEFT = "; for someone who has left, keep the row in the staff, with a share of 0"
_COUNTS = {Role.FEWEST: "min_items", Role.MOST: "max_items"}
FEW_ROWS = 4  # Among so few, the last often equals the sum of the others by chance.
Pairs = set[tuple[int, int]]  # Each has the positions of a person and a duty in their sheets.


def rota_costs(sheets: RotaSheets, reading: Reading) -> Costs:
    return _Rota(sheets, reading).costs()


class _Rota:
    def __init__(self, sheets: RotaSheets, reading: Reading) -> None:
        self.sheets = sheets
        self.reading = reading
        ignore = reading.options.ignore
        header = sheets.staff.header(Role.NAME, OF_STAFF)
        if header is None:
            raise InputError(f"{sheets.staff.name} needs a column of the staff, headed 'Name'")
        staff = columns_of(sheets.staff, header, OF_STAFF, ignore, {})
        self.staff = self._rows_of(staff, Role.NAME, "person")
        duties = columns_of(sheets.duties, sheets.header, OF_DUTIES, ignore, self.staff.positions)
        if Role.HOURS not in duties.by_role:
            raise InputError(f"{sheets.duties.name} needs a column 'Hours'")
        self.duties = self._rows_of(duties, Role.DUTY, "duty")
        self._check_what_is_ignored()
        self.people = self._taking_part(self.staff, Role.SHARE, "has a share of 0")
        self.needed = self._taking_part(self.duties, Role.PEOPLE, "needs nobody")

    def _rows_of(self, columns: HeadedSheet, role: Role, what: str) -> NamedRows:
        """A last row of totals is left out."""
        lines = columns.body
        for line in lines[:-1]:
            if _is_a_total(columns.cell(line, role)):
                raise InputError(
                    f"{columns.place(line, role)}: {quoted(columns.cell(line, role))} is named "
                    "like totals, but is not the last row; delete the row, or rename it"
                )
        while lines and self._ends_in_totals(columns, lines, role, what):
            row = f"row {lines.pop().number} of {columns.sheet.name}"
            self.reading.leave_out(row, "is named like totals")
        return NamedRows(columns, role, lines, what)

    def _ends_in_totals(
        self, columns: HeadedSheet, lines: list[Line], role: Role, what: str
    ) -> bool:
        """A row that only may hold totals stays, with a notice."""
        name = str(columns.cell(lines[-1], role))
        amounts = Role.SHARE if role is Role.NAME else Role.HOURS
        adds_up = last_is_the_sum([columns.cell(line, amounts) for line in lines])
        has_a_hint = TOTAL_HINTS.search(name) is not None
        if _is_a_total(name) or (has_a_hint and adds_up):
            return True
        is_doubtful = has_a_hint or (adds_up and len(lines) > FEW_ROWS)
        if is_doubtful and name not in self.reading.options.ignore:
            doubt = f"{quoted(name)} is read as a {what}, but looks like totals"
            self.reading.notice(doubt, f"if so, give {flag('--ignore', name)}")
        return False

    def _check_what_is_ignored(self) -> None:
        columns = [*self.staff.columns.ignored, *self.duties.columns.ignored]
        known = [*columns, *self.staff.names, *self.duties.names]
        for name in self.reading.options.ignore:
            if name not in known:
                raise unknown("row or column", name, known)
            self.reading.left_out.append(f"{quoted(name)} is named by --ignore")

    def _taking_part(self, rows: NamedRows, role: Role, why_not: str) -> list[int]:
        """The others' names stay known, so that no rule which has one must be edited."""
        positions = []
        for position, (name, line) in enumerate(zip(rows.names, rows.lines)):
            if _ZERO.fullmatch(str(rows.columns.cell(line, role))):
                self.reading.left_out.append(f"{quoted(name)} {why_not}")
            elif name not in self.reading.options.ignore:
                positions.append(position)
        if not positions:
            raise InputError(f"{rows.columns.sheet.name}: every {rows.what} is left out")
        return positions

    def costs(self) -> Costs:
        staff = self.staff.columns
        duties = self.duties.columns
        agents = [self.staff.names[person] for person in self.people]
        items = [self.duties.names[duty] for duty in self.needed]
        costs = Costs(self._table(), self.reading, agents, items, is_table=True)
        costs.ignored = self.reading.options.ignore
        costs.settings = self._settings()
        costs.rules = {
            "normalise": False,
            "shares": self._shares(),
            "copies": self._copies(),
            "groups": [*self._clashes(), *self._slots()],
            **self._pairs(),
        }
        for role, rule in _COUNTS.items():
            if role in staff.by_role:
                costs.rules[rule] = self._values(self.staff, self.people, role, rule)
        if "leftover" in costs.settings:
            costs.rules["leftover"] = costs.settings.pop("leftover")
        costs.headings = Headings(
            staff.heading(Role.NAME),
            duties.heading(Role.DUTY),
            duties.heading(Role.HOURS),
            staff.heading(Role.SHARE),
        )
        return costs

    def _settings(self) -> dict[str, str]:
        if self.sheets.settings is None:
            return {}
        # It needs all criteria and objectives, which would slow the reading of every other file.
        from chorebench.bench.files.rota.settings import read_settings

        return read_settings(self.sheets.settings)

    def _table(self) -> list[list[Any]]:
        columns = self.duties.columns
        hours = read_hours(columns, [self.duties.lines[duty] for duty in self.needed], self.reading)
        own_column = {person: k for k, person in enumerate(columns.by_person, 1)}
        table = []
        for person in self.people:
            own = [row[own_column.get(person, 0)] for row in hours]
            table.append([row[0] if each is None else each for each, row in zip(own, hours)])
        return table

    def _values(self, rows: NamedRows, positions: list[int], role: Role, rule: str) -> list[Typed]:
        lines = (rows.lines[position] for position in positions)
        cells = [RuleCell(rows.columns.cell(k, role), rows.columns.place(k, role)) for k in lines]
        return rule_values(rule, cells, self.reading)

    def _shares(self) -> list[Typed] | None:
        columns = self.staff.columns
        if Role.SHARE not in columns.by_role:
            return None
        shares = self._values(self.staff, self.people, Role.SHARE, "shares")
        for person, share in zip(self.people, shares):
            if share.value is None:
                raise InputError(
                    f"{columns.place(self.staff.lines[person], Role.SHARE)}: the share of "
                    f"{quoted(self.staff.names[person])} is missing; write 0 for no duties"
                )
        return shares

    def _copies(self) -> list[Typed] | None:
        columns = self.duties.columns
        if Role.PEOPLE not in columns.by_role:
            return None
        counts = self._values(self.duties, self.needed, Role.PEOPLE, COPIES)
        for duty, count in zip(self.needed, counts):
            line = self.duties.lines[duty]
            cell = columns.cell(line, Role.PEOPLE)
            if count.value is None and cell != "":
                place = columns.place(line, Role.PEOPLE)
                raise InputError(f"{place}: {quoted(cell)} is no number of people")
        return counts

    def _pairs(self) -> dict[str, Any]:
        cannot = dict(self._listed_pairs(Role.CANNOT)) | dict(self._crosses())
        must = dict(self._listed_pairs(Role.MUST))
        for (person, duty), place in must.items():
            stated = f"{self.staff.names[person]} must do {self.duties.names[duty]}"
            if (person, duty) in cannot:
                raise InputError(f"{place}: {stated}, but {cannot[person, duty]} says otherwise")
            if person not in self.people and duty in self.needed:
                raise InputError(f"{place}: {stated}, but is left out of the staff")
        return {"forbidden": self._by_name(set(cannot)), "required": self._by_name(set(must))}

    def _by_name(self, pairs: Pairs) -> list[tuple[str, str]]:
        people = set(self.people)
        needed = set(self.needed)
        present = (pair for pair in pairs if pair[0] in people and pair[1] in needed)
        return [(self.staff.names[person], self.duties.names[duty]) for person, duty in present]

    def _listed_pairs(self, role: Role) -> Iterator[tuple[tuple[int, int], str]]:
        """Each with its place. Either sheet may list the names of the other."""
        for duty, person, place in _listed(self.duties, role, self.staff, _IF_SHE_HAS_LEFT):
            yield (person, duty), place
        for person, duty, place in _listed(self.staff, role, self.duties):
            yield (person, duty), place

    def _crosses(self) -> Iterator[tuple[tuple[int, int], str]]:
        columns = self.duties.columns
        for person, index in columns.by_person.items():
            for duty, line in enumerate(self.duties.lines):
                if is_cross(line.cell(index)):
                    yield (person, duty), columns.sheet.place(line, index)

    def _clashes(self) -> Iterator[list[str]]:
        """Duties that all clash with each other form one group, which solvers make more of."""
        needed = set(self.needed)
        clashing: dict[int, set[int]] = defaultdict(set)
        for duty, other, place in _listed(self.duties, Role.CLASHES, self.duties):
            if duty == other:
                raise InputError(f"{place}: {quoted(self.duties.names[duty])} clashes with itself")
            if {duty, other} <= needed:
                clashing[duty].add(other)
                clashing[other].add(duty)
        covered: dict[int, set[int]] = defaultdict(set)
        for duty in sorted(clashing):
            while clashing[duty] - covered[duty]:
                group = {duty, min(clashing[duty] - covered[duty])}
                for other in sorted(clashing[duty]):
                    if group <= clashing[other]:
                        group.add(other)
                for member in group:
                    covered[member] |= group
                yield [self.duties.names[member] for member in group]

    def _slots(self) -> Iterator[list[str]]:
        columns = self.duties.columns
        by_slot = defaultdict(list)
        for duty in self.needed:
            cell = str(columns.cell(self.duties.lines[duty], Role.SLOT))
            for slot in set(map(loosely, re.split(r"[,;\n]", cell))) - {"", "-"}:
                by_slot[slot].append(self.duties.names[duty])
        return iter(by_slot.values())


def _listed(
    rows: NamedRows, role: Role, among: NamedRows, advice: str = ""
) -> Iterator[tuple[int, int, str]]:
    """For each name in a column: the position of its row, that of the name, and its place."""
    if role in rows.columns.by_role:
        for position, line in enumerate(rows.lines):
            place = rows.columns.place(line, role)
            for named in among.listed_in(rows.columns.cell(line, role), place, advice):
                yield position, named, place


def _is_a_total(name: Any) -> bool:
    return bool(TOTAL_WORDS.fullmatch(str(name)))
