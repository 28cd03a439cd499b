"""PrefLib preferences as costs: the k-th group costs k, an unlisted item one more than the last."""

import re
from collections import Counter
from itertools import product
from typing import Any

from chorebench.bench.files.costs import Costs
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.spliddit import whole_number
from chorebench.models.errors import InputError, located, quoted, warn
from chorebench.models.limits import MAX_CELLS, check_limit

_GROUP = r"\{[^{}]*\}|[^{},\s]+"
_CATEGORY, _CONFLICT = re.compile(r"CATEGORY NAME \d{1,9}"), re.compile(r"conflict|\bcoi\b", re.I)
_ORDER = re.compile(rf"\s*(?:(?:{_GROUP})\s*(?:,\s*(?:{_GROUP})\s*)*)?")


def read_preflib(text: str, name: str, options: ReadOptions) -> list[Costs]:
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    fields = (line[1:].partition(":") for _, line in lines if line.startswith("#"))
    header = {key.strip(): value.strip() for key, _, value in fields}
    if not header and re.match(r"\s*\d+\s*\n\s*1\s*,", text):
        raise InputError(
            "this is PrefLib's old layout, from before 2022; download the file again, "
            "or convert it with preflibtools"
        )
    m = whole_number(header.get("NUMBER ALTERNATIVES", ""), "the header NUMBER ALTERNATIVES")
    rows: list[list[Any]] = []
    forbidden: list[tuple[int, int]] = []
    unlisted = conflicts = False
    in_conflict = {
        int(key.split()[-1])
        for key in header
        if _CATEGORY.fullmatch(key) and _CONFLICT.search(header[key])
    }
    for number, line in lines:
        if line and not line.startswith("#"):
            count, colon, order = line.partition(":")
            if not colon or not _ORDER.fullmatch(order):
                raise InputError(f"line {number} is not of the form 'count: 1,{{2,3}},4'")
            copies = whole_number(count, f"line {number}: the multiplicity", 0)
            check_limit(f"line {number}: the number of costs", (len(rows) + copies) * m, MAX_CELLS)
            groups = re.findall(_GROUP, order)
            with located(f"line {number}"):
                ranks = _ranks(groups, m)
                _check_kind(header, groups, ranks)
                rows += [_costs(ranks, len(groups), options)] * copies
            barred = {*in_conflict, len(groups) + 1} if options.rules else ()
            items = [item for item, rank in enumerate(ranks) if rank in barred]
            forbidden += product(range(len(rows) - copies, len(rows)), items)
            unlisted |= copies > 0 and len(groups) + 1 in ranks
            conflicts |= copies > 0 and not in_conflict.isdisjoint(ranks)
    if header.get("NUMBER VOTERS", str(len(rows))) != str(len(rows)):
        raise InputError(f"NUMBER VOTERS is {header['NUMBER VOTERS']}, but {len(rows)} are listed")
    if not rows:
        raise InputError("no voter is listed")
    if (unlisted or conflicts) and options.rules is None:
        which = "unlisted items, such as conflicts," if unlisted else "listed conflicts"
        how = "count least" if options.kind == "goods" else "become costly"
        warn(f"{name}: {which} {how}; they are not forbidden unless you give --rules")
    names = [header.get(f"ALTERNATIVE NAME {k + 1}", "") for k in range(m)]
    pairs = [pair[::-1] for pair in forbidden] if options.transpose else forbidden
    rules = {"forbidden": pairs} if pairs else {}
    return [Costs(rows, name, None, _told_apart(names, name) if any(names) else None, rules=rules)]


def _told_apart(items: list[str], name: str) -> list[str]:
    counts = Counter(items)
    if unclear := [item for item in counts if counts[item] > 1 or not item]:
        warn(
            f"{name}: the names {quoted(unclear)} are repeated or empty, so they get their numbers"
        )
    return [
        f"{item} (alternative {k})".strip() if item in unclear else item
        for k, item in enumerate(items, 1)
    ]


def _ranks(groups: list[str], m: int) -> list[int]:
    unlisted = len(groups) + 1
    row = [unlisted] * m
    for rank, group in enumerate(groups, 1):
        members = group.strip("{}").strip()
        for member in members.split(",") if members else ():
            item = whole_number(member, "an alternative")
            if item > m or row[item - 1] != unlisted:
                raise InputError(f"alternative {item} is repeated, or above {m}")
            row[item - 1] = rank
    return row


def _check_kind(header: dict[str, str], groups: list[str], ranks: list[int]) -> None:
    kind, categories = header.get("DATA TYPE"), header.get("NUMBER CATEGORIES", str(len(groups)))
    if kind in ("soc", "toc") and len(groups) + 1 in ranks:
        raise InputError(f"the order is incomplete, which the data type {kind} forbids")
    if kind in ("soc", "soi") and any("," in group for group in groups):
        raise InputError(f"the order has a tie, which the data type {kind} forbids")
    if categories != str(len(groups)):
        raise InputError(f"it has {len(groups)} groups, but NUMBER CATEGORIES is {categories}")


def _costs(ranks: list[int], groups: int, options: ReadOptions) -> list[Any]:
    by_rank = range(groups, -1, -1) if options.kind == "goods" else range(1, groups + 2)
    prices = options.group_costs or by_rank
    if options.fill is not None:
        prices = [*prices[:groups], options.fill] if len(prices) >= groups else prices
    if max(ranks) > len(prices):
        raise InputError(
            f"--group-costs needs {max(ranks)} costs here, counting one for any unlisted items"
        )
    return [prices[rank - 1] for rank in ranks]
