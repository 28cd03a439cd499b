"""PrefLib preferences as costs: the k-th group costs k, an unlisted item one more than the last."""

import re
from collections import Counter
from typing import Any, NamedTuple

from chorebench.bench.files.costs import Costs
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.reading import Reading
from chorebench.bench.files.spliddit import whole_number
from chorebench.models.errors import InputError, located, quoted
from chorebench.models.limits import MAX_CELLS, check_limit

_GROUP = r"\{[^{}]*\}|[^{},\s]+"
_ORDER = re.compile(rf"\s*(?:(?:{_GROUP})\s*(?:,\s*(?:{_GROUP})\s*)*)?")
_CATEGORY = re.compile(r"CATEGORY NAME (\d{1,9})")
_CONFLICT = re.compile(r"conflict|\bcoi\b", re.IGNORECASE)


class Ballot(NamedTuple):
    voters: int
    groups: int
    ranks: list[int]  # Each item has the place of its group in the line, from 1.

    @property
    def unlisted(self) -> int:
        """The rank of an item that is in no group."""
        return self.groups + 1


class Header:
    """The lines ``# KEY: value`` of a file."""

    def __init__(self, lines: list[str]) -> None:
        self.fields: dict[str, str] = {}
        for line in lines:
            if line.startswith("#"):
                key, _, value = line[1:].partition(":")
                self.fields[key.strip()] = value.strip()
        # PrefLib's format counts from 1, but some of its data sets count from 0.
        self.first_item = 0 if "ALTERNATIVE NAME 0" in self.fields else 1
        first_category = 0 if "CATEGORY NAME 0" in self.fields else 1
        self.categories: dict[int, str] = {}  # Each name stands under its rank.
        for key, name in self.fields.items():
            category = _CATEGORY.fullmatch(key)
            if category:
                self.categories[int(category[1]) - first_category + 1] = name

    @property
    def item_count(self) -> int:
        stated = self.fields.get("NUMBER ALTERNATIVES", "")
        return whole_number(stated, "the header NUMBER ALTERNATIVES")

    def item_names(self) -> dict[int, str]:
        numbers = range(self.first_item, self.first_item + self.item_count)
        return {number: self.fields.get(f"ALTERNATIVE NAME {number}", "") for number in numbers}


def read_preflib(text: str, reading: Reading) -> list[Costs]:
    options = reading.options
    lines = [line.strip() for line in text.split("\n")]
    header = Header(lines)
    if not header.fields and re.match(r"\s*\d+\s*\n\s*1\s*,", text):
        raise InputError(
            "this is PrefLib's old layout, from before 2022; download the file again, "
            "or convert it with preflibtools"
        )
    ballots = _ballots(lines, header)
    conflicts = {rank for rank, name in header.categories.items() if _CONFLICT.search(name)}

    rows: list[list[Any]] = []
    forbidden = []
    for number, ballot in ballots.items():
        with located(f"line {number}"):
            row = _costs(ballot, options)
        barred = {*conflicts, ballot.unlisted} if options.rules else set()
        barred_items = [item for item, rank in enumerate(ballot.ranks) if rank in barred]
        for voter in range(len(rows), len(rows) + ballot.voters):
            forbidden += [(voter, item) for item in barred_items]
        rows += [row] * ballot.voters

    _announce_order(header, reading)
    _announce_conflicts(
        [ballot for ballot in ballots.values() if ballot.voters], conflicts, reading
    )
    costs = Costs(rows, reading, None, _item_names(header, reading))
    if options.transpose:
        forbidden = [(item, voter) for voter, item in forbidden]
    if forbidden:
        costs.rules["forbidden"] = forbidden
    return [costs]


def _ballots(lines: list[str], header: Header) -> dict[int, Ballot]:
    """Return the ballot of each line that has one, by the line's number."""
    item_count = header.item_count
    ballots: dict[int, Ballot] = {}
    voters = 0
    for number, line in enumerate(lines, 1):
        if not line or line.startswith("#"):
            continue
        count, colon, order = line.partition(":")
        if not colon or not _ORDER.fullmatch(order):
            raise InputError(f"line {number} is not of the form 'count: 1,{{2,3}},4'")
        with located(f"line {number}"):
            multiplicity = whole_number(count, "the multiplicity", 0)
            voters += multiplicity
            check_limit(
                "the number of costs", max(voters, len(ballots) + 1) * item_count, MAX_CELLS
            )
            groups = re.findall(_GROUP, order)
            ballots[number] = Ballot(multiplicity, len(groups), _ranks(groups, header))
            _check_against(header, groups, ballots[number])
    stated = header.fields.get("NUMBER VOTERS", str(voters))
    if stated != str(voters):
        raise InputError(f"NUMBER VOTERS is {stated}, but {voters} are listed")
    if not voters:
        raise InputError("no voter is listed")
    return ballots


def _ranks(groups: list[str], header: Header) -> list[int]:
    unlisted = len(groups) + 1
    ranks = [unlisted] * header.item_count
    last = header.first_item + len(ranks) - 1
    for rank, group in enumerate(groups, 1):
        members = group.strip("{}").strip()
        if not members:
            continue
        for member in members.split(","):
            number = whole_number(member, "an alternative", header.first_item)
            if number > last or ranks[number - header.first_item] != unlisted:
                raise InputError(f"alternative {number} is repeated, or above {last}")
            ranks[number - header.first_item] = rank
    return ranks


def _check_against(header: Header, groups: list[str], ballot: Ballot) -> None:
    data_type = header.fields.get("DATA TYPE")
    if data_type in ("soc", "toc") and ballot.unlisted in ballot.ranks:
        raise InputError(f"the order is incomplete, which the data type {data_type} forbids")
    if data_type in ("soc", "soi") and any("," in group for group in groups):
        raise InputError(f"the order has a tie, which the data type {data_type} forbids")
    categories = header.fields.get("NUMBER CATEGORIES", str(len(groups)))
    if categories != str(len(groups)):
        raise InputError(f"it has {len(groups)} groups, but NUMBER CATEGORIES is {categories}")


def _costs(ballot: Ballot, options: ReadOptions) -> list[Any]:
    prices = _prices(ballot.groups, options)
    needed = max(ballot.ranks)
    if needed > len(prices):
        raise InputError(
            f"--group-costs needs {needed} costs here, counting one for any unlisted items"
        )
    return [prices[rank - 1] for rank in ballot.ranks]


def _prices(groups: int, options: ReadOptions) -> list[Any]:
    """Return the number for each group in the file's order, and then that for unlisted items."""
    prices: list[Any]
    if options.group_costs:
        prices = options.group_costs
    else:
        best_first = list(range(1, groups + 1))
        unlisted = groups + 1
        if options.kind == "goods":
            best_first.reverse()
            unlisted = 0
        in_order = reversed(best_first) if options.worst_first else best_first
        prices = [*in_order, unlisted]
    if options.fill is not None and len(prices) >= groups:
        return [*prices[:groups], options.fill]
    return prices


def _announce_order(header: Header, reading: Reading) -> None:
    """Nothing in the format says which category is best, and data sets differ."""
    options = reading.options
    if len(header.categories) < 2 or options.group_costs or options.worst_first is not None:
        return
    names = ", ".join(quoted(name) for _, name in sorted(header.categories.items()))
    reading.notice(
        f"the groups are read from best to worst as {names}",
        "if the first is the worst, give --worst-first",
    )


def _announce_conflicts(ballots: list[Ballot], conflicts: set[int], reading: Reading) -> None:
    if reading.options.rules is not None:
        return
    if any(ballot.unlisted in ballot.ranks for ballot in ballots):
        which = "unlisted items, such as conflicts,"
    elif any(not conflicts.isdisjoint(ballot.ranks) for ballot in ballots):
        which = "listed conflicts"
    else:
        return
    how = "count least" if reading.options.kind == "goods" else "become costly"
    reading.notice(f"{which} {how}", "they are not forbidden unless you give --rules")


def _item_names(header: Header, reading: Reading) -> list[str] | None:
    names = header.item_names()
    if not any(names.values()):
        return None
    counts = Counter(names.values())
    unclear = [name for name, count in counts.items() if count > 1 or not name]
    if unclear:
        reading.notice(
            f"the names {quoted(unclear)} are repeated or empty, so they get their numbers"
        )
    for number, name in names.items():
        if counts[name] > 1 or not name:
            names[number] = f"{name} (alternative {number})".strip()
    return list(names.values())
