"""An instance: named agents, named chores and exactly normalised costs."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from math import gcd, lcm
from typing import Any

from chorebench.models.errors import InputError, quoted, warn
from chorebench.models.numbers import as_ratio
from chorebench.models.rules import BY_AGENT, RULES, as_given, changed_rules, no_rules

_MAX_DENOMINATOR_BITS = 33_220  # 10,000 digits
_ONLY_INTEGERS = {int}


class CellError(InputError):
    """A bad cost, with its position, so that a file reader can name the row and column."""

    def __init__(self, agent: int, item: int, cause: str, place: str = "") -> None:
        super().__init__(f"{place}: {cause}")
        self.agent, self.item, self.cause = agent, item, cause

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


class Instance:
    """Agents, indivisible chores, and what each chore costs each agent.

    The cost of a bundle is the sum of its chores' costs. Each agent's costs are divided by her
    total, exactly, so that agents who use different units can be compared.

    Args:
        costs: A row for each agent: a list of rows, an array, a DataFrame, or a dict of rows or of
            dicts. A cost is an int of any size, a Fraction, a Decimal, a string such as `"1/3"`,
            or a float, which is read as the decimal that it prints as.
        agents: Their names. By default the table's own, or `agent1`, `agent2`, ...
        items: The names of the chores, likewise.
        name: What messages and tables call the instance.
        shares: How much of the work each agent owes: one value, a list, or a dict by agent.
        forbidden: Pairs of an agent and a chore that she must not get, by index or by name.
        min_items: Each agent's fewest chores, given as `shares` is.
        max_items: Her most chores, likewise.
        family: A label for its rows in a campaign.
        seed: Another label. Instances with one seed count as one draw in a report's statistics.
        params: Further labels, each of which becomes a column.

    Attributes:
        n (int): The number of agents.
        m (int): The number of chores.
        weights (tuple): Each row in its smallest whole numbers.
        totals (tuple): The sum of each row of `weights`.
        left_out (tuple): What the reader of its file passed over, and why.

    Raises:
        InputError: If a cost is negative or no number, the rows differ in length, a name is
            repeated, or a rule names an unknown agent or chore.

    Examples:
        >>> flat = cb.Instance({"Ada": [1, 1, 2, 6], "Ben": [2, 3, 4, 1]}, max_items=3)
        >>> flat.costs[0][3]
        Fraction(3, 5)
    """

    left_out: tuple[str, ...] = ()  # what a file's reader passed over, and why
    rules_as_given: dict[str, tuple[str, ...]] = {}  # noqa: RUF012 (replaced, never changed)

    def __init__(
        self,
        costs: Any,
        agents: Iterable[object] | None = None,
        items: Iterable[object] | None = None,
        name: str = "instance",
        *,
        shares: Any = None,
        forbidden: Any = None,
        min_items: Any = None,
        max_items: Any = None,
        family: str | None = None,
        seed: int | None = None,
        params: Mapping[str, Any] | None = None,
    ) -> None:
        rows, found_agents, found_items = _as_rows(costs)
        self.name, self.family, self.seed, self.params = name, family, seed, dict(params or {})
        self.n, self.m = len(rows), len(rows[0]) if rows else 0
        self._agents = _checked_names("agent", found_agents if agents is None else agents, self.n)
        for agent, row in enumerate(rows):
            if len(row) != self.m:
                raise InputError(
                    f"agent {self.agents[agent]!r} has {len(row)} costs, "
                    f"but {self.agents[0]!r} has {self.m}"
                )
        if self.m == 0:
            raise InputError("an instance needs at least one agent and one chore")
        self._items = _checked_names("chore", found_items if items is None else items, self.m)
        self.weights: tuple[tuple[int, ...], ...]
        self.weights, self._units = zip(*map(self._integer_row, range(self.n), rows))
        totals = list(map(sum, self.weights))
        if 0 in totals:
            idle = [self.agents[agent] for agent, total in enumerate(totals) if not total]
            warn(f"{name}: every cost of {quoted(idle)[1:].rstrip(']')} is zero, and stays zero")
            totals = [total or 1 for total in totals]
        self.totals: tuple[int, ...] = tuple(totals)
        # costs[i][o] == weights[i][o] / totals[i] == weights[i][o] * factors[i] / denominator
        self.denominator: int = lcm(*totals)
        self.factors: tuple[int, ...] = tuple([self.denominator // total for total in totals])
        self.rules = no_rules(self.n, self.m)
        self.ruled_by: tuple[str, ...] = ()  # the names of the rules that make a difference
        if not (shares is forbidden is min_items is max_items is None):
            self._set_rules(dict(zip(RULES, (shares, forbidden, min_items, max_items))))

    def _set_rules(self, given: Mapping[str, Any]) -> None:
        self.rules = changed_rules(self.rules, self.agents, self.items, given)
        self.rules_as_given = self.rules_as_given | as_given(self.agents, given)
        self.ruled_by = tuple(self.rules.in_force(self.m))

    def with_rules(self, **rules: Any) -> "Instance":
        """A copy with further rules.

        Args:
            **rules: As for the constructor. Forbidden pairs are added; the others replace its own.
        """
        twin = copy.copy(self)
        twin._set_rules(rules)
        return twin

    @property
    def shares(self) -> tuple[int, ...]:
        """Each agent's share of the work, in the smallest whole numbers."""
        return self.rules.shares

    @property
    def forbidden(self) -> tuple[tuple[int, int], ...]:
        """The forbidden pairs, as indices of an agent and a chore."""
        return self.rules.forbidden

    @property
    def min_items(self) -> tuple[int, ...]:
        """Each agent's fewest chores."""
        return self.rules.min_items

    @property
    def max_items(self) -> tuple[int, ...]:
        """Each agent's most chores."""
        return self.rules.max_items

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
            raise self._bad_cell(agent, item, f"the cost {quoted(row[item])} is negative")
        divisor = gcd(*whole) or 1
        return tuple(whole if divisor == 1 else [w // divisor for w in whole]), (divisor, common)

    def _bad_cell(self, agent: int, item: int, cause: str) -> CellError:
        place = f"agent {self.agents[agent]!r}, chore {self.items[item]!r}"
        return CellError(agent, item, cause, place)

    @cached_property
    def agents(self) -> tuple[str, ...]:
        """The names of the agents."""
        return self._agents or tuple(f"agent{k + 1}" for k in range(self.n))

    @cached_property
    def items(self) -> tuple[str, ...]:
        """The names of the chores."""
        return self._items or tuple(f"chore{k + 1}" for k in range(self.m))

    @cached_property
    def costs(self) -> tuple[tuple[Fraction, ...], ...]:
        """Normalised costs: ``costs[agent][item]``. A row adds up to 1, unless it is all zero."""
        return tuple(
            tuple(Fraction(weight, total) for weight in row)
            for row, total in zip(self.weights, self.totals)
        )

    @property
    def raw_costs(self) -> list[list[Fraction | int]]:
        """The costs as they were given, exactly, in new lists that the caller may change."""
        return list(map(list, self._raw_costs))

    @cached_property
    def _raw_costs(self) -> tuple[tuple[Fraction | int, ...], ...]:
        return tuple(
            row
            if top == bottom
            else tuple([w * top if bottom == 1 else Fraction(w * top, bottom) for w in row])
            for row, (top, bottom) in zip(self.weights, self._units)
        )

    def __copy__(self) -> "Instance":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), params=copy.deepcopy(self.params) if self.params else {})
        return twin

    @property
    def summary(self) -> str:
        """In one line, how it was understood."""
        size = f"{self.name}: {self.n} agents, {self.m} chores"
        size += f"; rules: {', '.join(self.ruled_by)}" if self.ruled_by else ""
        return f"{size}; left out: {'; '.join(self.left_out)}" if self.left_out else size

    def rules_in_words(self, most: int | None = None) -> list[str]:
        """A line for each rule, with its values as they were typed.

        Args:
            most: How many agents or pairs a line names. By default, all.
        """
        listed = {}
        for rule, texts in self.rules_as_given.items():
            unsaid = "1" if rule == "shares" else "no limit"
            named = [f"{agent} {text or unsaid}" for agent, text in zip(self.agents, texts)]
            is_common = len(set(texts)) == 1 < self.n
            listed[BY_AGENT[rule]] = [f"{texts[0] or unsaid} each"] if is_common else named
        if self.forbidden:
            listed["forbidden"] = [
                f"{self.items[o]} for {self.agents[i]}" for i, o in self.forbidden
            ]
        return [
            f"{rule}: {', '.join(entries[:most])}"
            + (f", and {len(entries) - most:,} more" if most and len(entries) > most else "")
            for rule, entries in listed.items()
        ]

    def float_costs(self) -> list[list[float]]:
        """Normalised costs, each correctly rounded."""
        return [[w / total for w in row] for row, total in zip(self.weights, self.totals)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self.weights)

    def _identity(self) -> tuple[object, ...]:
        return self.weights, self.agents, self.items, self.rules

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.n} agents, {self.m} chores>"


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
