"""An instance: named agents, named items, exact costs or values, and rules."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain, repeat
from math import gcd, lcm
from operator import mul
from typing import Any

from chorebench.models.errors import InputError, look_up, quoted, warn
from chorebench.models.kinds import KINDS
from chorebench.models.limits import MAX_CELLS, check_limit
from chorebench.models.numbers import as_ratio
from chorebench.models.quotas import Quota, Quotas
from chorebench.models.rule_words import listed_rules
from chorebench.models.rules import RULES, Names, as_given, changed_rules

_DERIVED = "quotas", "forbidden", "items", "costs", "_raw_costs"  # cached, and changed by rules
_MAX_DENOMINATOR_BITS = 33_220  # 10,000 digits
_MAX_RAW = 1e150
_ONLY_INTEGERS = {int}


class CellError(InputError):
    """A bad cost, with its position, so that a file reader can name the row and column."""

    def __init__(self, agent: int, item: int, cause: str, place: str = "") -> None:
        super().__init__(f"{place}: {cause}")
        self.agent, self.item, self.cause = agent, item, cause

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


class Instance:
    """Agents, indivisible chores or goods, and what each item costs or is worth to each agent.

    A bundle's cost or value is the sum of its items'. Each agent's numbers are divided by her
    total, exactly, so that agents who use different units can be compared.

    Args:
        costs: A row for each agent: a list of rows, an array, a DataFrame, or a dict of rows or of
            dicts. A number is an int of any size, a Fraction, a Decimal, a string such as `"1/3"`,
            or a float, which is read as the decimal that it prints as.
        agents: Their names. By default the table's own, or `agent1`, `agent2`, ...
        items: The names of the items, likewise.
        name: What messages and tables call the instance.
        kind: `"chores"`; or `"goods"`, for a table of values, in which more is better.
        normalise: With False no row is divided by its total, so hours stay hours.
        shares: Each agent's share of the work or the goods: one value, a list, or a dict by agent.
        forbidden: Pairs of an agent and an item that she must not get, by index or by name.
        min_items: Each agent's fewest items, given as `shares` is.
        max_items: Her most items, likewise.
        required: Pairs of an agent and an item that she must get.
        groups: Lists of items of which nobody holds more than one; or, for another number,
            dicts such as `{"items": [0, 4, 5], "most": 2}`.
        copies: How many different agents each item goes to: one value, a list, or a dict by item.
        family: A label for its rows in a campaign.
        seed: Another label. Instances with one seed count as one draw in a report's statistics.
        params: Further labels, each of which becomes a column.

    Attributes:
        n (int): The number of agents.
        m (int): The number of items. Each copy counts, and an item's copies stand in a row.
        weights (tuple): Each row in its smallest whole numbers.
        totals (tuple): The sum of each row of `weights`, or 1 if that is 0.
        left_out (tuple): What the reader of its file passed over, and why.
        suite (str): The name of the standard suite that it is from, if any.

    Raises:
        InputError: If a number is negative or none, the rows differ in length, a name is
            repeated, or a rule names an unknown agent or item.

    Examples:
        >>> flat = cb.Instance({"Ada": [1, 1, 2, 6], "Ben": [2, 3, 4, 1]}, max_items=3)
        >>> flat.costs[0][3]
        Fraction(3, 5)
    """

    left_out: tuple[str, ...] = ()  # what a file's reader passed over, and why
    suite = ""
    is_timed = False  # its file gave all costs as durations
    rules: Mapping[str, tuple[Any, ...]] = {}  # those that make a difference
    ruled_by: tuple[str, ...] = ()  # their names
    rules_as_given: dict[str, tuple[str, ...]] = {}  # noqa: RUF012 (replaced, never changed)

    def __init__(
        self,
        costs: Any,
        agents: Iterable[object] | None = None,
        items: Iterable[object] | None = None,
        name: str = "instance",
        *,
        kind: str = "chores",
        normalise: bool = True,
        shares: Any = None,
        forbidden: Any = None,
        min_items: Any = None,
        max_items: Any = None,
        required: Any = None,
        groups: Any = None,
        copies: Any = None,
        family: str | None = None,
        seed: int | None = None,
        params: Mapping[str, Any] | None = None,
    ) -> None:
        rows, found_agents, found_items = _as_rows(costs)
        self.name, self.family, self.seed, self.params = name, family, seed, dict(params or {})
        self._set_kind(kind, normalise)
        self.n, self.m = len(rows), len(rows[0]) if rows else 0
        self._agents = _checked_names("agent", found_agents if agents is None else agents, self.n)
        for agent, row in enumerate(rows):
            if len(row) != self.m:
                raise InputError(
                    f"agent {self.agents[agent]!r} has {len(row)} {self.words.number}s, "
                    f"but {self.agents[0]!r} has {self.m}"
                )
        if self.m == 0:
            raise InputError(f"an instance needs at least one agent and one {self.words.item}")
        self._items = _checked_names(
            self.words.item, found_items if items is None else items, self.m
        )
        self._table: tuple[tuple[int, ...], ...]  # with each item once
        self._table, self._units = zip(*map(self._integer_row, range(self.n), rows))
        self._measure()
        if normalise and 0 in self.sums:
            idle = quoted([a for a, total in zip(self.agents, self.sums) if not total])
            whose = f"every {self.words.number} of {idle[1:].rstrip(']')}"
            warn(f"{name}: {whose} is zero, and stays zero")
        if not (
            shares is forbidden is min_items is max_items is required is groups is copies is None
        ):
            given = shares, forbidden, min_items, max_items, required, groups, copies
            self._set_rules(dict(zip(RULES, given)))

    def _set_kind(self, kind: str, normalise: bool) -> None:
        if not isinstance(normalise, bool):
            raise InputError(f"normalise must be true or false, not {quoted(normalise)}")
        self.kind, self.normalise, self.words = kind, normalise, look_up("kind", kind, KINDS)

    def _measure(self) -> None:
        """In whole numbers, ``costs[i][o] == weights[i][o] * factors[i] / denominator``."""
        self.weights = self._table
        if copies := self.rules.get("copies"):
            check_limit("the number of costs", self.n * sum(copies), MAX_CELLS)
            self.weights = tuple(_repeated(row, copies) for row in self._table)
        self.m, self.sums = len(self.weights[0]), tuple(map(sum, self.weights))
        self.totals = tuple([total or 1 for total in self.sums]) if 0 in self.sums else self.sums
        if self.normalise:
            self.denominator = lcm(*self.totals)
            self.factors = tuple([self.denominator // total for total in self.totals])
        else:
            self.denominator = lcm(*(bottom for _, bottom in self._units))
            self.factors = tuple(top * self.denominator // bottom for top, bottom in self._units)
            largest = Fraction(max(map(mul, self.totals, self.factors)), self.denominator)
            if not 1 / _MAX_RAW < largest < _MAX_RAW:  # results are printed as floats too
                raise InputError("in raw units, the largest total must be from 1e-150 to 1e150")

    def _set_rules(self, given: Mapping[str, Any]) -> None:
        before, self.rules = self.rules, changed_rules(self.rules, self.names, given)
        self.rules_as_given = self.rules_as_given | as_given(self.names, given)
        self.ruled_by = tuple(self.rules)
        if self.rules.get("copies") != before.get("copies"):
            self._measure()
        for name in _DERIVED:
            vars(self).pop(name, None)

    def with_rules(self, **rules: Any) -> "Instance":
        """A copy with further rules.

        Args:
            **rules: As for the constructor, `kind` and `normalise` among them. Pairs and groups
                are added to its own; the others replace them.
        """
        twin, kind, normalise = (
            copy.copy(self),
            rules.pop("kind", None),
            rules.pop("normalise", None),
        )
        if kind is not None or normalise is not None:
            twin._set_kind(kind or self.kind, self.normalise if normalise is None else normalise)
            twin._measure()
            vars(twin).pop("names", None)
        twin._set_rules(rules)
        return twin

    def with_only(self, quotas: Iterable[Quota]) -> "Instance":
        """A copy whose solvers see these quotas in place of its rules'. Shares and copies stay.

        Args:
            quotas: Some of those that its rules stand for.
        """
        twin = copy.copy(self)
        twin.quotas = Quotas.of(self.n, self.copies, quotas)
        return twin

    @property
    def keywords(self) -> dict[str, Any]:
        """All but its table and names, as `with_rules` takes it. Defaults are left out."""
        kind: dict[str, Any] = {"kind": self.kind} if self.kind != "chores" else {}
        return kind | ({} if self.normalise else {"normalise": False}) | dict(self.rules)

    @property
    def traits(self) -> tuple[str, ...]:
        """What an algorithm must be made for: `goods`, `raw`, and the names of its rules."""
        return ("goods",) * (self.kind == "goods") + ("raw",) * (not self.normalise) + self.ruled_by

    @property
    def shares(self) -> tuple[int, ...]:
        """Each agent's share, in the smallest whole numbers."""
        return self.rules.get("shares") or (1,) * self.n

    @property
    def copies(self) -> tuple[int, ...]:
        """How many agents each item of the table goes to."""
        return self.rules.get("copies") or (1,) * self.m

    @cached_property
    def quotas(self) -> Quotas:
        """All its rules in one form, as the solvers read them."""
        stated = (RULES[name].quotas(value, self.names) for name, value in self.rules.items())
        return Quotas.of(self.n, self.copies, chain.from_iterable(stated))

    @cached_property
    def forbidden(self) -> tuple[tuple[int, int], ...]:
        """The forbidden pairs, as indices of an agent and an item. Each copy is listed."""
        pairs = self.rules.get("forbidden", ())
        return tuple((agent, k) for agent, item in pairs for k in self.quotas.copies_of[item])

    @property
    def required(self) -> tuple[tuple[int, int], ...]:
        """The required pairs. Of an item with copies the first is listed, and any will do."""
        return tuple((i, self.quotas.copies_of[o][0]) for i, o in self.rules.get("required", ()))

    @property
    def groups(self) -> list[dict[str, Any]]:
        """Each has `items`, and the `most` of them that one agent holds. Copies are among them."""
        copies, stated = self.quotas.copies_of, self.rules.get("groups", ())
        found = [each | {"items": [k for o in each["items"] for k in copies[o]]} for each in stated]
        return found + [{"items": list(own), "most": 1} for own in copies if len(own) > 1]

    @property
    def min_items(self) -> tuple[int, ...]:
        """Each agent's fewest items."""
        return self.rules.get("min_items") or (0,) * self.n

    @property
    def max_items(self) -> tuple[int, ...]:
        """Each agent's most items."""
        return self.rules.get("max_items") or (len(self.copies),) * self.n

    def _integer_row(
        self, agent: int, row: Sequence[Any]
    ) -> tuple[tuple[int, ...], tuple[int, int]]:
        """The row in its smallest integers, and the ratio that turns them back into raw costs."""
        common, whole = 1, row
        if set(map(type, row)) != _ONLY_INTEGERS:
            ratios = []
            for item, cell in enumerate(row):
                try:
                    ratios.append(as_ratio(cell))
                except InputError as error:
                    raise self._bad_cell(agent, item, str(error)) from None
                if common % ratios[-1][1]:
                    common = lcm(common, ratios[-1][1])
                    if common.bit_length() > _MAX_DENOMINATOR_BITS and isinstance(cell, str):
                        cause = "the row's common denominator is past the limit of 10,000 digits"
                        raise self._bad_cell(agent, item, cause)
            whole = [top * (common // bottom) for top, bottom in ratios]
        if min(whole) < 0:
            item = next(item for item, cost in enumerate(whole) if cost < 0)
            raise self._bad_cell(
                agent, item, f"the {self.words.number} {quoted(row[item])} is negative"
            )
        divisor = gcd(*whole) or 1
        return tuple(whole if divisor == 1 else [w // divisor for w in whole]), (divisor, common)

    def _bad_cell(self, agent: int, item: int, cause: str) -> CellError:
        name = self._items[item] if self._items else f"{self.words.item}{item + 1}"
        return CellError(
            agent, item, cause, f"agent {self.agents[agent]!r}, {self.words.item} {name!r}"
        )

    @cached_property
    def agents(self) -> tuple[str, ...]:
        """The names of the agents."""
        return self._agents or tuple(f"agent{k + 1}" for k in range(self.n))

    @cached_property
    def names(self) -> Names:
        """The names of the agents and of the table's items, by which rules may refer to them."""
        usual = (f"{self.words.item}{k + 1}" for k in range(len(self._table[0])))
        return Names(self.agents, self._items or tuple(usual), self.words.item)

    @cached_property
    def items(self) -> tuple[str, ...]:
        """The name of each item of an owner list. All copies of an item have its name."""
        return _repeated(self.names.items, self.copies)

    @cached_property
    def costs(self) -> tuple[tuple[Fraction, ...], ...]:
        """`costs[agent][item]`, exactly. A row adds up to 1, unless it is raw or all zero."""
        units = zip(self.weights, self.factors, self.totals)
        return tuple(
            tuple(
                Fraction(w, total) if self.normalise else Fraction(w * factor, self.denominator)
                for w in row
            )
            for row, factor, total in units
        )

    @property
    def values(self) -> tuple[tuple[Fraction, ...], ...]:
        """The same table, under the name that suits goods."""
        return self.costs

    @property
    def raw_costs(self) -> list[list[Fraction | int]]:
        """The costs or values as they were given, in new lists that the caller may change."""
        return list(map(list, self._raw_costs))

    @cached_property
    def _raw_costs(self) -> tuple[tuple[Fraction | int, ...], ...]:
        return tuple(map(_in_raw_units, self.weights, self._units))

    @property
    def table(self) -> list[tuple[Fraction | int, ...]]:
        """Likewise, with one column for an item however many copies it has."""
        return list(map(_in_raw_units, self._table, self._units))

    def __copy__(self) -> "Instance":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), params=copy.deepcopy(self.params) if self.params else {})
        return twin

    @property
    def summary(self) -> str:
        """In one line, how it was understood."""
        size = f"{self.name}: {self.n} agents, {self.m} {self.kind}" + " in raw units" * (
            not self.normalise
        )
        size += f"; rules: {', '.join(self.ruled_by)}" if self.ruled_by else ""
        return f"{size}; left out: {'; '.join(self.left_out)}" if self.left_out else size

    def rules_in_words(self, most: int | None = None) -> list[str]:
        """A line for each rule, with its values as they were typed.

        Args:
            most: How many entries a line names. By default, all.
        """
        return [
            f"{rule}: {', '.join(entries[:most])}"
            + (f", and {len(entries) - most:,} more" if most and len(entries) > most else "")
            for rule, entries in listed_rules(self.rules, self.rules_as_given, self.names)
        ]

    def float_costs(self) -> list[list[float]]:
        """`costs`, each correctly rounded."""
        if not self.normalise:
            return [list(map(float, row)) for row in self.costs]
        return [[w / total for w in row] for row, total in zip(self.weights, self.totals)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self.weights)

    def _identity(self) -> tuple[object, ...]:
        numbers = self.weights, self.factors, self.denominator
        return *numbers, self.agents, self.items, self.keywords, self.quotas

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.n} agents, {self.m} {self.kind}>"


def _repeated(entries: Sequence[Any], copies: Sequence[int]) -> tuple[Any, ...]:
    return tuple(chain.from_iterable(map(repeat, entries, copies)))


def _in_raw_units(row: tuple[int, ...], unit: tuple[int, int]) -> tuple[Fraction | int, ...]:
    top, bottom = unit
    if top == bottom:
        return row
    return tuple([w * top if bottom == 1 else Fraction(w * top, bottom) for w in row])


def _checked_names(kind: str, names: Iterable[object] | None, count: int) -> tuple[str, ...]:
    if names is None:
        return ()
    texts = tuple(map(str, names))
    if len(texts) != count:
        raise InputError(f"{len(texts)} {kind} names were given for {count} {kind}s")
    seen = set()
    for text in texts:
        if text in seen:
            raise InputError(f"the {kind} name {quoted(text)} is repeated")
        seen.add(text)
    return texts


def _as_rows(costs: Any) -> tuple[list[Sequence[Any]], Any, Any]:
    """Rows of cells, with the agent and chore names that the container carries."""
    if isinstance(costs, list):
        return [row if isinstance(row, list) else _as_list(row) for row in costs], None, None
    if hasattr(costs, "columns") and hasattr(costs, "iloc"):
        # By column, so that a float column does not turn its integer neighbours into floats.
        columns = [_as_list(costs.iloc[:, k].to_numpy()) for k in range(len(costs.columns))]
        return list(zip(*columns)), costs.index, costs.columns
    if not isinstance(costs, Mapping):
        return [_as_list(row) for row in _as_list(costs)], None, None
    rows = list(costs.values())
    if not all(isinstance(row, Mapping) for row in rows):
        return [_as_list(row) for row in rows], costs.keys(), None
    items = list({item: None for row in rows for item in row})
    return [[row.get(item) for item in items] for row in rows], costs.keys(), items


def _as_list(cells: Any) -> list[Any]:
    kind = getattr(cells, "dtype", None)
    if kind is not None and cells.ndim and (kind.kind != "f" or kind.itemsize == 8):
        return list(cells.tolist())  # other floats stay as they are, to print as themselves
    if not isinstance(cells, (str, bytes, Mapping, set, frozenset)):
        try:
            return list(cells)
        except TypeError:
            pass
    raise InputError(f"costs must be a table with a row per agent, but found {quoted(cells)}")
