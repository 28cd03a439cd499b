"""Check certificates of the best fair allocation of indivisible chores or goods.

    python check_proof.py PROOF.json...

The exit status is 0 only if all hold. This file needs Python 3.9 or later and nothing else, and
computes in integers and fractions alone. docs/certificate-format.md explains the format.

A proof splits the set of all allocations into parts, and shows for each part that it holds no fair
allocation with a smaller *loss* than claimed: the social cost, or minus the welfare. It only ever
names a split or offers numbers. A split's sides, and a bound's value, are worked out here.
"""

from __future__ import annotations

import json
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from math import floor, gcd, lcm
from typing import Any, NamedTuple

FORMAT = 2  # it adds keys and steps to format 1, and changes none
MAX_BYTES, MAX_DIGITS, MAX_DEPTH, MAX_STATES = 200_000_000, 100_000, 5_000, 2_000_000

# A criterion's name is that of its yardstick, and an ending that says which item is removed.
YARDSTICKS = {"eq": "equity", "ef": "envy", "prop": "share"}
REMOVALS = {"1": "largest", "x": "smallest", "x-nonzero": "smallest positive", "": "nothing"}
CRITERIA = {a + b: (YARDSTICKS[a], REMOVALS[b]) for a in YARDSTICKS for b in REMOVALS}
CRITERIA["none"] = "none", "nothing"
CLAIM_KEYS = {"format", "costs", "fairness", "owner", "optimum", "proof"}
RULE_KEYS = {"shares", "forbidden", "min_items", "max_items"}
NEW_KEYS = {"kind", "normalise", "copies", "required", "groups", "quotas"}  # in format 2
QUANTITIES = ("load", "rest", "count")


class Refusal(Exception):
    """The certificate does not hold, or cannot be read."""


def require(holds: object, otherwise: str, *shown: object) -> None:
    if not holds:
        raise Refusal(otherwise.format(*(repr(each)[:60] for each in shown)))


# Reading. Nothing is used before it has passed one of these.


def whole(value: Any) -> int:
    require(type(value) is int, "{} is not a whole number", value)
    return value


def index(value: Any, count: int) -> int:
    require(0 <= whole(value) < count, "{} is not an index below {}", value, count)
    return value


def fraction(text: Any) -> Fraction:
    written = type(text) is str and re.fullmatch("[0-9]+(/[1-9][0-9]*)?", text)
    require(written, '{} is not of the form "p" or "p/q"', text)
    return Fraction(text)


def listed(value: Any, length: int | None = None) -> list[Any]:
    require(type(value) is list, "{} is not a list", value)
    require(length in (None, len(value)), "a list has {} entries, not {}", len(value), length)
    return value


def keyed(value: Any, needed: set[str], optional: Any = ()) -> None:
    fits = type(value) is dict and needed <= set(value) <= needed | set(optional)
    require(fits, "expected an object with the keys {}, and no unknown one", sorted(needed))


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(pairs)) == len(pairs), "a key is repeated")
    return dict(pairs)


# The problem.


class Quota(NamedTuple):
    items: frozenset[int]
    least: int
    most: int


class Domain(NamedTuple):
    """The bundles that one agent may hold. Each limit is a least and a most whole number."""

    may: frozenset[int]
    must: frozenset[int]
    load: tuple[int, int]
    rest: tuple[int, int]
    count: tuple[int, int]  # type: ignore[assignment]
    quotas: tuple[Quota, ...]


class Part(NamedTuple):
    """The allocations in which every agent's bundle is in her domain."""

    domains: list[Domain]
    total: tuple[int, int]  # limits on the sum of all loads, each in its agent's weights


class Problem:
    """Item o counts ``weights[i][o] / grains[i]`` to agent i, and goes to ``supply[o]`` agents.

    In raw units that is as a share of ``unit``. Any positive unit that no total exceeds is sound.
    Certificates are written for the largest total, where a row of zeros counts as a total of 1.
    """

    def __init__(self, claim: dict[str, Any], tick: Callable[[], None] = lambda: None) -> None:
        rows, self.tick = listed(claim["costs"]), tick
        require(rows and listed(rows[0]), "there is no agent or no item")
        self.n, self.m = n, m = len(rows), len(rows[0])
        table, self.weights = [], []
        for row in rows:
            tick()
            table.append([fraction(number) for number in listed(row, m)])
            self.weights.append(smallest_integers(table[-1]))
        self.supply = [whole(count) for count in listed(claim.get("copies", [1] * m), m)]
        require(min(self.supply) > 0, "an item has no copy")
        self.sums = [self.of_all(row) for row in self.weights]
        self.unit, self.grains = Fraction(1), [Fraction(total or 1) for total in self.sums]
        require(type(claim.get("normalise", True)) is bool, "normalise is not true or false")
        if not claim.get("normalise", True):
            totals = [self.of_all(row) or Fraction(1) for row in table]
            self.unit = max(totals)
            self.grains = [g * self.unit / total for g, total in zip(self.grains, totals)]
        # Every loss is a multiple of its inverse.
        self.denominator = lcm(*(grain.numerator for grain in self.grains))

        self.kind = claim.get("kind", "chores")
        require(self.kind in ("chores", "goods"), "the kind is unknown")
        self.sign = 1 if self.kind == "chores" else -1
        require(claim["fairness"] in list(CRITERIA), "the criterion is unknown")
        self.yardstick, self.removal = CRITERIA[claim["fairness"]]
        self.rest = "load" if self.removal == "nothing" else "rest"  # of her own bundle
        twin_rank = ranks(list(zip(*self.weights)))
        self.order = [self.removed_last(row, twin_rank) for row in self.weights]
        shares = [fraction(share) for share in listed(claim.get("shares", ["1"] * n), n)]
        require(all(shares), "a share is zero")
        self.shares = [share / sum(shares) for share in shares]
        self.whole_set = Part(self.allowed_by(claim), (0, sum(self.sums)))

    def of_all(self, row: list[Any]) -> Any:
        return sum(number * copies for number, copies in zip(row, self.supply))

    def removed_last(self, row: list[int], twin_rank: list[int]) -> list[int]:
        """The items in an order in which the criterion removes any bundle's last.

        Equal items stand together, so that few quotas are half counted.
        """
        self.tick()
        if self.removal in ("largest", "nothing"):
            return sorted(range(self.m), key=lambda o: (row[o], twin_rank[o]))
        if self.removal == "smallest positive":  # Zeros are never removed, so they come first.
            return sorted(range(self.m), key=lambda o: (row[o] > 0, -row[o], twin_rank[o]))
        return sorted(range(self.m), key=lambda o: (-row[o], twin_rank[o]))

    def allowed_by(self, claim: dict[str, Any]) -> list[Domain]:
        """The rules as domains. For chores, rests that rule out fairness at once are left out.

        Envy-freeness implies proportionality: add up i's inequalities, each times j's share.
        """
        fewest = listed(claim.get("min_items", [0] * self.n), self.n)
        most = listed(claim.get("max_items", [self.m] * self.n), self.n)
        groups = self.groups_in(claim)
        unruled = with_quotas(self.any_bundle(), groups, self.tick)  # Most agents share this one.
        domains = []
        for i, own_quotas in enumerate(self.own_quotas_in(claim)):
            self.tick()
            domain = unruled
            if own_quotas:
                domain = with_quotas(self.any_bundle(), own_quotas + groups, self.tick)
            weights = (0, self.sums[i])
            counts = (whole(fewest[i]), whole(most[i]))
            domain = domain._replace(load=weights, rest=weights, count=counts)
            if self.kind == "chores" and self.yardstick in ("envy", "share"):
                domain = at_most(domain, self.rest, floor(self.sums[i] * self.shares[i]))
            domains.append(domain)
        return self.without_taken_items(domains)

    def any_bundle(self) -> Domain:
        """A domain with no rule on items. Its limits are yet to be set."""
        return Domain(frozenset(range(self.m)), frozenset(), (0, 0), (0, 0), (0, 0), ())

    def groups_in(self, claim: dict[str, Any]) -> list[Quota]:
        """The quotas that hold for every agent."""
        groups = []
        for group in listed(claim.get("groups", [])):
            self.tick()
            keyed(group, {"items", "most"})
            groups.append(Quota(self.item_set(group["items"]), 0, whole(group["most"])))
        return groups

    def own_quotas_in(self, claim: dict[str, Any]) -> list[list[Quota]]:
        """Each agent's own quotas. A forbidden or a required pair is a quota on one item."""
        stated = list(listed(claim.get("quotas", [])))
        for key, count in (("forbidden", 0), ("required", 1)):
            for pair in listed(claim.get(key, [])):
                i, o = listed(pair, 2)
                stated.append([i, [o], count, count])
        quotas: list[list[Quota]] = [[] for _ in range(self.n)]
        for entry in stated:
            self.tick()
            i, items, least, most = listed(entry, 4)
            quota = Quota(self.item_set(items), whole(least), whole(most))
            quotas[index(i, self.n)].append(quota)
        return quotas

    def without_taken_items(self, domains: list[Domain]) -> list[Domain]:
        """If an agent must hold the only copy of an item, then nobody else may hold it."""
        takers = Counter(o for domain in domains for o in domain.must if self.supply[o] == 1)
        reduced = []
        for domain in domains:
            self.tick()
            taken = {o for o, count in takers.items() if count > 1 or o not in domain.must}
            reduced.append(domain._replace(may=domain.may - taken))
        return reduced

    def item_set(self, items: Any) -> frozenset[int]:
        return frozenset(index(o, self.m) for o in listed(items))

    def load_of(self, viewer: int, items: list[int]) -> Fraction:
        return sum(self.weights[viewer][o] for o in items) / self.grains[viewer]

    def rest_of(self, viewer: int, items: list[int]) -> Fraction:
        weights = [self.weights[viewer][o] for o in items]
        if self.removal == "smallest positive":
            weights = [weight for weight in weights if weight]
        removed = (max if self.removal == "largest" else min)(weights, default=0)
        return (sum(weights) - removed * (self.removal != "nothing")) / self.grains[viewer]

    def is_fair_to(self, i: int, j: int, bundles: list[list[int]]) -> bool:
        hers, his, shares = bundles[i], bundles[j], self.shares
        if self.yardstick == "equity":
            return self.rest_of(i, hers) / shares[i] <= self.load_of(j, his) / shares[j]
        if self.yardstick == "envy" and self.kind == "chores":
            return self.rest_of(i, hers) / shares[i] <= self.load_of(i, his) / shares[j]
        if self.yardstick == "envy":
            return self.rest_of(i, his) / shares[j] <= self.load_of(i, hers) / shares[i]
        if self.yardstick == "share" and i == j:
            everything = self.sums[i] / self.grains[i]
            if self.kind == "chores":
                return self.rest_of(i, hers) <= everything * shares[i]
            outside = [o for bundle in bundles[:i] + bundles[i + 1 :] for o in bundle]
            return self.rest_of(i, outside) <= everything * (1 - shares[i])
        return True

    def loss_if_fair(self, owner: Any) -> Fraction:
        """An item's copies stand in a row in the owner list."""
        bundles: list[list[int]] = [[] for _ in range(self.n)]
        agents = iter(listed(owner, sum(self.supply)))
        for o, copies in enumerate(self.supply):
            for _ in range(copies):
                bundles[index(next(agents), self.n)].append(o)
        for i, (bundle, domain) in enumerate(zip(bundles, self.whole_set.domains)):
            self.tick()
            held = frozenset(bundle)
            require(len(held) == len(bundle), f"agent {i} has two copies of an item")
            require(held <= domain.may, "a pair is forbidden")
            require(domain.must <= held, f"agent {i} lacks an item that is required")
            for items, least, most in (Quota(held, *domain.count), *domain.quotas):
                require(least <= len(held & items) <= most, f"agent {i} has a wrong count")
            fair = all(self.is_fair_to(i, j, bundles) for j in range(self.n))
            require(fair, f"the allocation is unfair to agent {i}")
        return self.sign * sum((self.load_of(*each) for each in enumerate(bundles)), Fraction(0))


def smallest_integers(row: list[Fraction]) -> list[int]:
    common = lcm(*(cost.denominator for cost in row))
    numbers = [int(cost * common) for cost in row]
    divisor = gcd(*numbers) or 1
    return [number // divisor for number in numbers]


def ranks(keys: list[Any]) -> list[int]:
    """Small numbers that compare as the keys do."""
    rank_of = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return [rank_of[key] for key in keys]


# Splits. Every fair allocation of a part is in one of its two sides, or has a twin there.


def at_most(limited: Any, quantity: str, limit: int) -> Any:
    least, most = getattr(limited, quantity)
    return limited._replace(**{quantity: (least, min(most, limit))})


def above(limited: Any, quantity: str, limit: int) -> Any:
    least, most = getattr(limited, quantity)
    return limited._replace(**{quantity: (max(least, limit + 1), most)})


def with_quotas(domain: Domain, quotas: list[Quota], tick: Callable[[], None]) -> Domain:
    """Quotas on the same items are merged. One that means all or none joins `must` or `may`."""
    may = set(domain.may)
    must = set(domain.must)
    by_items = {quota.items: quota for quota in domain.quotas}
    for quota in quotas:
        tick()
        earlier = by_items.pop(quota.items, quota)
        least = max(quota.least, earlier.least)
        most = min(quota.most, earlier.most)
        if least <= 0 and most == 0:
            may -= quota.items
        elif least == len(quota.items) and least <= most:
            must |= quota.items
        else:
            by_items[quota.items] = Quota(quota.items, least, most)
    in_order = sorted(by_items.values(), key=lambda quota: sorted(quota.items))
    return domain._replace(may=frozenset(may), must=frozenset(must), quotas=tuple(in_order))


def sides(problem: Problem, part: Part, step: dict[str, Any]) -> tuple[Part, Part]:
    first, second, kind = list(part.domains), list(part.domains), step["split"]
    if kind == "total":  # the sum of all loads is at most this, or above it
        keyed(step, {"split", "at"})
        return at_most(part, "total", whole(step["at"])), above(part, "total", step["at"])
    if kind == "level":  # no rest per share is above it; or one is, and so all loads are
        keyed(step, {"split", "at"})
        require(problem.yardstick == "equity", "only equitability has a level")
        level = fraction(step["at"])
        for i, domain in enumerate(part.domains):
            limit = floor(level * problem.shares[i] * problem.grains[i])
            first[i], second[i] = at_most(domain, problem.rest, limit), above(domain, "load", limit)
        return Part(first, part.total), Part(second, part.total)

    require(kind in ("chore", "items", *QUANTITIES), "the kind of split is unknown")
    needed = {"chore": {"chore"}, "items": {"items", "at"}}.get(kind, {"at"})
    keyed(step, {"split", "agent"} | needed, {"twins"})
    i, limit = index(step["agent"], problem.n), whole(step.get("at", 0))
    if kind in QUANTITIES:  # hers is at most this, or above it
        first[i], second[i] = at_most(first[i], kind, limit), above(second[i], kind, limit)
    else:  # likewise, how many of these items she holds
        items = problem.item_set(step["items"] if kind == "items" else [step["chore"]])
        first[i] = with_quotas(first[i], [Quota(items, 0, limit)], problem.tick)
        if kind == "chore" and problem.supply[step["chore"]] == 1:  # and then nobody else does
            second = [domain._replace(may=domain.may - items) for domain in second]
        more = Quota(items, limit + 1, len(items))
        second[i] = with_quotas(part.domains[i], [more], problem.tick)
    # If a twin of hers is above the limit, they can trade bundles, and then she is.
    for j in (index(twin, problem.n) for twin in listed(step.get("twins", []))):
        traits = problem.weights, problem.grains, problem.shares, part.domains
        require(all(trait[i] == trait[j] for trait in traits), "those agents are no twins")
        first[j] = first[i]
    return Part(first, part.total), Part(second, part.total)


# Bounds. No fair allocation of a part has a smaller loss.


def lower_bound(problem: Problem, part: Part, step: dict[str, Any]) -> Fraction:
    """A constant, plus the least value that each agent can give her bundle."""
    priced, hints = evaluated(problem, part, step)
    return Fraction(priced.constant + sum(least for least, _ in hints), step["scale"])


def evaluated(problem: Problem, part: Part, step: dict[str, Any]) -> tuple[Priced, list[Any]]:
    """With each agent's least value, and her tilts."""
    keyed(step, {"scale", "prices", "multipliers", "hints"}, {"total", "without"})
    priced, found = Priced(problem, part, step), []
    for i, hint in enumerate(listed(step["hints"], problem.n)):
        enough, *tilts = map(whole, listed(hint, 4))
        found.append((least_value(problem, i, part.domains[i], priced, enough, tilts), tilts))
    return priced, found


def narrowed(problem: Problem, part: Part, step: dict[str, Any], rival: Fraction) -> Part:
    """Without some pairs, with any one of which the bound would pass the rival."""
    (priced, hints), domains = evaluated(problem, part, step), list(part.domains)
    lacking = floor(rival * step["scale"]) + 1 - priced.constant - sum(least for least, _ in hints)
    for i, items in enumerate(map(problem.item_set, listed(step["without"], problem.n))):
        needed, tilts = hints[i][0] + lacking, hints[i][1]
        for o in sorted(items):
            with_it = domains[i]._replace(must=domains[i].must | {o})
            least = least_value(problem, i, with_it, priced, needed, tilts)
            require(least == needed, "a pair is not ruled out")
            domains[i] = domains[i]._replace(may=domains[i].may - {o})
    return Part(domains, part.total)


class Priced:
    """The scaled loss, plus terms that are never positive in a fair allocation of the part.

    That is a ``constant``, the ``values`` of the items that each agent holds, and ``surcharges`` on
    those in her rest. All are rounded down.
    """

    def __init__(self, problem: Problem, part: Part, step: dict[str, Any]) -> None:
        self.problem, self.part, n = problem, part, problem.n
        require(whole(step["scale"]) > 0, "the scale is not positive")
        prices = [whole(price) for price in listed(step["prices"], problem.m)]
        on_total = whole(step.get("total", 0))  # times the total load, less its limit
        self.constant = problem.of_all(prices) - max(on_total * limit for limit in part.total)
        self.values = [[-price for price in prices] for _ in range(n)]
        self.surcharges = [[0] * problem.m for _ in range(n)]
        for i in range(n):
            self.add(self.values[i], i, problem.sign * step["scale"] + on_total * problem.grains[i])
        for entry in listed(step["multipliers"]):
            require(len(listed(entry)) in (3, 4), "a multiplier is not three or four numbers")
            i, j, times, *clip = map(whole, entry)
            require(min(times, *clip, 0) == 0, "a multiplier is negative")
            self.multiply(index(i, n), index(j, n), Fraction(times), *clip)

    def add(self, row: list[int], viewer: int, times: Fraction, clip: int | None = None) -> None:
        self.problem.tick()
        top, bottom = (times / self.problem.grains[viewer]).as_integer_ratio()
        weights = self.problem.weights[viewer]
        weights = weights if clip is None else [min(weight, clip) for weight in weights]
        row[:] = [old + top * weight // bottom for old, weight in zip(row, weights)]

    def multiply(self, i: int, j: int, times: Fraction, clip: int | None = None) -> None:
        """Add so many times the left side, less the right, of an inequality of `is_fair_to`.

        The rest of a set that is not her own is at least its weight less the most that the removed
        item can weigh. That stays true if every weight is first cut down to any ``clip``.
        """
        problem, shares, values = self.problem, self.problem.shares, self.values
        if problem.yardstick == "equity" or (problem.yardstick, problem.kind) == ("envy", "chores"):
            self.add(
                (values if problem.rest == "load" else self.surcharges)[i], i, times / shares[i]
            )
            self.add(values[j], j if problem.yardstick == "equity" else i, -times / shares[j])
            return
        require(problem.kind == "goods" and problem.yardstick != "none", "there is no multiplier")
        clip = problem.sums[i] if clip is None else clip
        per_weight, domain = times / problem.grains[i], self.part.domains[j]
        if problem.yardstick == "envy":
            surely = [{o} for o in domain.must] + [q.items for q in domain.quotas if q.least > 0]
            self.add(values[j], i, times / shares[j], clip)
            self.add(values[i], i, -times / shares[i])
            self.constant += floor(-per_weight / shares[j] * min(clip, self.removed(i, surely)))
        else:
            require(i == j, "proportionality concerns one agent")
            surely = [{o} for o, k in enumerate(problem.supply) if k > 1 or o not in domain.may]
            surely += [q.items for q in domain.quotas if q.most < len(q.items)]
            everything = problem.of_all([min(weight, clip) for weight in problem.weights[i]])
            cap = floor(problem.sums[i] * (1 - shares[i]))
            self.add(values[i], i, -times, clip)
            self.constant += floor(
                per_weight * (everything - min(clip, self.removed(i, surely)) - cap)
            )

    def removed(self, viewer: int, surely: list[Any]) -> int:
        """The most that the removed item weighs, if one item of each of these sets is there."""
        removal, row = self.problem.removal, self.problem.weights[viewer]
        if removal in ("nothing", "largest"):
            return max(row) * (removal == "largest")
        weights = ([row[o] for o in items] for items in surely if items)
        counted = (max(own) for own in weights if removal == "smallest" or min(own) > 0)
        return min(counted, default=max(row))


def least_value(
    problem: Problem, i: int, domain: Domain, priced: Priced, enough: int, tilts: list[int]
) -> int:
    """The least value of a bundle in agent i's domain, or ``enough`` if that is smaller.

    Items are taken in her order, so a bundle's rest is its weight before its last. For each weight
    and counts so far, only the least value is kept. A start is dropped when no ending could take it
    below ``enough``. To see that early, values are *tilted*: they get multiples of the load, rest
    and count, which add at most ``allowance``. Tilts change the time taken, and never the result.
    """
    weights, values, surcharges = problem.weights[i], priced.values[i], priced.surcharges[i]
    items, limits = [o for o in problem.order[i] if o in domain.may], domain[2:5]
    quotas = list(domain.quotas)
    if domain.count[0] > 0 or domain.count[1] < len(items):
        quotas.append(Quota(domain.may, *domain.count))
    if not domain.must <= domain.may:
        return enough
    ranges = [*limits, *(quota[1:] for quota in quotas)]
    if not domain.must and all(low <= 0 <= high for low, high in ranges):
        enough = min(enough, 0)  # the empty bundle

    top, bottom = problem.grains[i].as_integer_ratio()
    most = [max(tilt * low, tilt * high) for tilt, (low, high) in zip(tilts, limits)]
    allowance = most[0] * bottom // top + most[1] * bottom // top + most[2]
    as_last = {o: tilts[0] * weights[o] * bottom // top + tilts[2] for o in items}
    in_rest = {o: as_last[o] + tilts[1] * weights[o] * bottom // top for o in items}

    # The least that each item and those after it can add, tilted, if one of them is the last.
    last_owed = max((k for k, o in enumerate(items) if o in domain.must), default=0)
    to_come: list[Any] = [None] * (len(items) + 1)
    for k, o in reversed(list(enumerate(items))):
        ways = [values[o] + as_last[o]] if k >= last_owed else []
        if to_come[k + 1] is not None:
            ways.append(to_come[k + 1] + values[o] + surcharges[o] + in_rest[o])
            ways += [] if o in domain.must else [to_come[k + 1]]
        to_come[k] = min(ways)

    position = {o: k for k, o in enumerate(items)}
    lasts = [max(q.items & domain.may, key=position.__getitem__, default=None) for q in quotas]
    most_rest = min(domain.rest[1], domain.load[1])
    starts = {(0,) * len(quotas): {0: (0, 0)}}  # counts -> weight -> (value, tilted value)
    for k, o in enumerate(items):
        limit, weight, value = (
            enough + allowance - to_come[k],
            weights[o],
            values[o] + surcharges[o],
        )
        grown: dict[Any, dict[int, tuple[int, int]]] = {}
        for counts, by_rest in starts.items():
            problem.tick()
            kept = {rest: both for rest, both in by_rest.items() if both[1] < limit}
            if o not in domain.must:
                keep_least(grown, counted(quotas, lasts, counts, o, False), kept)
            if (more := counted(quotas, lasts, counts, o, True)) is None:
                continue
            if k >= last_owed and all(count >= q.least for count, q in zip(more, quotas)):
                low, high = domain.load[0] - weight, domain.load[1] - weight
                low, high = max(low, domain.rest[0]), min(high, domain.rest[1])
                ends = [both[0] + values[o] for rest, both in kept.items() if low <= rest <= high]
                enough = min([enough, *ends])
            longer = {
                rest + weight: (plain + value, tilted + value + in_rest[o])
                for rest, (plain, tilted) in kept.items()
                if rest + weight <= most_rest
            }
            keep_least(grown, more, longer)
        starts = grown
        if not starts:
            break
        require(sum(map(len, starts.values())) <= MAX_STATES, "a bound takes too much memory")
    return enough


def counted(quotas: list[Quota], lasts: list[Any], counts: Any, item: int, taken: bool) -> Any:
    """The counts after one more item, or None if a quota is broken. A met one counts its least."""
    after = []
    for (items, least, most), last, count in zip(quotas, lasts, counts):
        count += taken and item in items
        if count > most or (item == last and count < least):
            return None
        after.append(least if item == last else count)
    return tuple(after)


def keep_least(starts: dict[Any, Any], counts: Any, more: dict[int, tuple[int, int]]) -> None:
    if counts in starts:
        known = starts[counts]
        known.update({w: both for w, both in more.items() if both <= known.get(w, both)})
    elif counts is not None and more:
        starts[counts] = dict(more)


# The certificate as a whole.


@contextmanager
def long_numbers() -> Iterator[None]:
    """Python's own limit on digits is lower. It is the whole process's, so it is put back."""
    usual = getattr(sys, "get_int_max_str_digits", int)()
    set_limit = getattr(sys, "set_int_max_str_digits", int)  # older versions have no limit
    set_limit(MAX_DIGITS)
    try:
        yield
    finally:
        set_limit(usual)


@long_numbers()
def check(certificate: Any, tick: Callable[[], None] = lambda: None) -> str:
    """The claim in words, if it holds. ``tick`` is called often, and may raise."""
    keyed(certificate, CLAIM_KEYS, RULE_KEYS | NEW_KEYS)
    require(whole(certificate["format"]) in (1, FORMAT), "this checker reads formats 1 and 2 only")
    keyed(certificate, CLAIM_KEYS, RULE_KEYS | NEW_KEYS if certificate["format"] > 1 else RULE_KEYS)
    problem, optimum = Problem(certificate, tick), None
    rival = Fraction(
        problem.n * (problem.sign > 0)
    )  # what must be ruled out has at most this loss; none has more
    if certificate["owner"] is not None or certificate["optimum"] is not None:
        loss, optimum = problem.loss_if_fair(certificate["owner"]), fraction(certificate["optimum"])
        require(abs(loss) * problem.unit == optimum, "the allocation has another cost or welfare")
        rival = loss - Fraction(1, problem.denominator)

    unproven = [problem.whole_set]
    most_open = min(MAX_DEPTH, 10 * MAX_STATES // (problem.n * problem.m) + 9)  # for memory
    for number, step in enumerate(listed(certificate["proof"])):
        tick()
        try:
            require(unproven, "the proof had already ended")
            part = unproven.pop()
            if type(step) is dict and "split" in step:
                unproven += reversed(sides(problem, part, step))
                require(len(unproven) <= most_open, "the proof is too deep")
            elif type(step) is dict and "without" in step:
                unproven.append(narrowed(problem, part, step, rival))
            else:
                require(lower_bound(problem, part, step) > rival, "the bound is too low")
        except Refusal as refusal:
            raise Refusal(f"step {number}: {refusal}") from None
    require(not unproven, "the proof ends before it has covered all allocations")
    return in_words(certificate, problem, optimum)


def in_words(certificate: dict[str, Any], problem: Problem, optimum: Fraction | None) -> str:
    text = f"with {problem.n} agents and {problem.m} {problem.kind}"
    text += "" if certificate.get("normalise", True) else " in raw units"
    for rule in sorted((RULE_KEYS | NEW_KEYS).intersection(certificate) - {"kind", "normalise"}):
        entries = certificate[rule]
        if rule in ("forbidden", "required", "groups", "quotas"):
            text += f", {len(entries)} {rule}" + " pairs" * (rule in ("forbidden", "required"))
        else:
            text += f", {rule} {entries}"
    fair = certificate["fairness"].upper()
    if optimum is None:
        return f"{text}, no " + (
            "allocation is allowed" if fair == "NONE" else f"allowed allocation is {fair}"
        )
    text += f", the given allocation is {'allowed' if fair == 'NONE' else fair}"
    if problem.kind == "goods":
        return f"{text}, has the welfare {optimum}, and none has more"
    return f"{text}, costs {optimum}, and none is cheaper"


@long_numbers()
def read(path: str) -> Any:
    with open(path, "rb") as file:
        content = file.read(MAX_BYTES + 1)
    require(len(content) <= MAX_BYTES, f"the file has over {MAX_BYTES} bytes")
    return json.loads(content, object_pairs_hook=without_repeats)


def main(paths: list[str]) -> int:
    refused = not paths
    if refused:
        print("usage: python check_proof.py PROOF.json...")
    for path in paths:
        try:
            print(f"{path}: holds: {check(read(path))}")
            continue
        except (Refusal, OSError) as error:
            cause = str(error)
        except ValueError as error:
            cause = f"it is not whole JSON, or a number is too long: {error}"
        except (RecursionError, MemoryError):
            cause = "it is nested too deeply, or too large"
        print(f"{path}: REFUSED: {cause}")
        refused = True
    return int(refused)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
