"""Check certificates of the cheapest fair allocation of indivisible chores.

    python check_proof.py PROOF.json...

The exit status is 0 only if all hold. This file needs Python 3.9 or later and nothing else, and
computes in integers and fractions alone. docs/certificates.md in chorebench explains the format.

A proof splits the set of all allocations into parts, and shows for each part that it holds no fair
allocation below the claimed optimum. It only ever names a split or offers numbers: the two sides of
a split, and the value of a bound, are worked out here.
"""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from math import floor, gcd, lcm
from typing import Any, NamedTuple

FORMAT = 1
MAX_BYTES, MAX_DIGITS, MAX_DEPTH, MAX_STATES = 200_000_000, 100_000, 5_000, 2_000_000

# What a rest may not exceed, and which chore it leaves out.
CRITERIA = {
    "eq1": ("equity", "costliest"),
    "eqx": ("equity", "cheapest"),
    "eqx-nonzero": ("equity", "cheapest positive"),
    "ef1": ("envy", "costliest"),
    "efx": ("envy", "cheapest"),
    "efx-nonzero": ("envy", "cheapest positive"),
    "prop1": ("share", "costliest"),
    "propx": ("share", "cheapest"),
    "propx-nonzero": ("share", "cheapest positive"),
}
CLAIM_KEYS = {"format", "costs", "fairness", "owner", "optimum", "proof"}
RULE_KEYS = {"shares", "forbidden", "min_items", "max_items"}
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


class Domain(NamedTuple):
    """The bundles that one agent may hold. Each limit is a least and a most whole number."""

    may: frozenset[int]
    must: frozenset[int]
    load: tuple[int, int]
    rest: tuple[int, int]
    count: tuple[int, int]  # type: ignore[assignment]


Part = list[Domain]  # the allocations in which every agent's bundle is in her domain


class Problem:
    """Agent i's normalised cost of chore o is ``weights[i][o] / totals[i]``."""

    def __init__(self, claim: dict[str, Any]) -> None:
        rows = listed(claim["costs"])
        require(rows and listed(rows[0]), "there is no agent or no chore")
        self.n, self.m = n, m = len(rows), len(rows[0])
        self.weights = [smallest_integers([fraction(c) for c in listed(row, m)]) for row in rows]
        self.totals = [sum(row) or 1 for row in self.weights]
        self.denominator = lcm(*self.totals)  # every social cost is a multiple of its inverse
        require(claim["fairness"] in list(CRITERIA), "the criterion is unknown")
        self.yardstick, self.removal = CRITERIA[claim["fairness"]]
        self.order = [self.removed_last(row) for row in self.weights]

        shares = [fraction(share) for share in listed(claim.get("shares", ["1"] * n), n)]
        require(all(shares), "a share is zero")
        self.shares = [share / sum(shares) for share in shares]
        pairs = [listed(pair, 2) for pair in listed(claim.get("forbidden", []))]
        self.forbidden = {(index(i, n), index(o, m)) for i, o in pairs}
        self.fewest = [whole(count) for count in listed(claim.get("min_items", [0] * n), n)]
        self.most = [whole(count) for count in listed(claim.get("max_items", [m] * n), n)]

    def removed_last(self, row: list[int]) -> list[int]:
        """The chores in an order in which the criterion removes any bundle's last."""
        if self.removal == "costliest":
            return sorted(range(self.m), key=lambda o: row[o])
        passed_over = self.removal == "cheapest positive"
        return sorted(range(self.m), key=lambda o: (not (passed_over and row[o] == 0), -row[o]))

    def cost(self, viewer: int, chores: list[int]) -> Fraction:
        return Fraction(sum(self.weights[viewer][o] for o in chores), self.totals[viewer])

    def viewer(self, i: int, j: int) -> int:
        """By whose costs j's bundle counts when i's rest is held against it."""
        return j if self.yardstick == "equity" else i

    def social_cost_if_fair(self, owner: list[int]) -> Fraction:
        require(self.forbidden.isdisjoint(zip(owner, range(self.m))), "a pair is forbidden")
        bundles = [[o for o in order if owner[o] == i] for i, order in enumerate(self.order)]
        for i, bundle in enumerate(bundles):
            require(self.fewest[i] <= len(bundle) <= self.most[i], f"agent {i} has a wrong count")
            rest = self.cost(i, bundle[:-1]) / self.shares[i]
            for j, other in enumerate(bundles):
                against = self.cost(self.viewer(i, j), other) / self.shares[j]
                fair = rest <= (1 if self.yardstick == "share" else against)
                require(fair, f"the allocation is unfair to agent {i}")
        return sum((self.cost(i, bundle) for i, bundle in enumerate(bundles)), Fraction(0))

    def whole_set(self) -> Part:
        """All allowed allocations, less those whose rests rule out fairness at once.

        Envy-freeness implies proportionality: add up i's inequalities, each times j's share.
        """
        part = []
        for i, total in enumerate(self.totals):
            may = frozenset(o for o in range(self.m) if (i, o) not in self.forbidden)
            most_rest = total if self.yardstick == "equity" else floor(total * self.shares[i])
            count = self.fewest[i], self.most[i]
            part.append(Domain(may, frozenset(), (0, total), (0, most_rest), count))
        return part


def smallest_integers(row: list[Fraction]) -> list[int]:
    common = lcm(*(cost.denominator for cost in row))
    numbers = [int(cost * common) for cost in row]
    divisor = gcd(*numbers) or 1
    return [number // divisor for number in numbers]


# Splits. Every fair allocation of a part is in one of its two sides.


def at_most(domain: Domain, quantity: str, limit: int) -> Domain:
    least, most = getattr(domain, quantity)
    return domain._replace(**{quantity: (least, min(most, limit))})  # type: ignore[arg-type]


def above(domain: Domain, quantity: str, limit: int) -> Domain:
    least, most = getattr(domain, quantity)
    return domain._replace(**{quantity: (max(least, limit + 1), most)})  # type: ignore[arg-type]


def sides(problem: Problem, part: Part, step: dict[str, Any]) -> tuple[Part, Part]:
    first, second, kind = list(part), list(part), step["split"]
    if kind == "chore":  # the agent does not get it; or she does, and nobody else
        keyed(step, {"split", "agent", "chore"})
        i, chore = index(step["agent"], problem.n), {index(step["chore"], problem.m)}
        first[i] = part[i]._replace(may=part[i].may - chore)
        second = [domain._replace(may=domain.may - chore) for domain in part]
        second[i] = part[i]._replace(must=part[i].must | chore)
    elif kind == "level":  # no rest per share is above it; or one is, and so all loads are
        keyed(step, {"split", "at"})
        require(problem.yardstick == "equity", "only equitability has a level")
        level = fraction(step["at"])
        for i, domain in enumerate(part):
            limit = floor(level * problem.shares[i] * problem.totals[i])
            first[i], second[i] = at_most(domain, "rest", limit), above(domain, "load", limit)
    else:
        keyed(step, {"split", "agent", "at"})
        require(kind in QUANTITIES, "the kind of split is unknown")
        i, limit = index(step["agent"], problem.n), whole(step["at"])
        first[i], second[i] = at_most(part[i], kind, limit), above(part[i], kind, limit)
    return first, second


# Bounds. No fair allocation of a part costs less.


def lower_bound(problem: Problem, part: Part, step: dict[str, Any]) -> Fraction:
    """The prices of all chores, plus the least value that each agent can give her bundle."""
    keyed(step, {"scale", "prices", "multipliers", "hints"})
    require(whole(step["scale"]) > 0, "the scale is not positive")
    prices = [whole(price) for price in listed(step["prices"], problem.m)]
    values, surcharges = priced(problem, step["scale"], prices, step["multipliers"])
    total = sum(prices)
    for i, hint in enumerate(listed(step["hints"], problem.n)):
        enough, *tilts = map(whole, listed(hint, 4))
        total += least_value(problem, i, part[i], values[i], surcharges[i], enough, tilts)
    return Fraction(total, step["scale"])


def priced(problem: Problem, scale: int, prices: list[int], multipliers: Any) -> tuple[Any, Any]:
    """Each chore's value to each agent, and its surcharge if it is in her rest; both rounded down.

    A multiplier adds so many times ``rest(i) / share(i) - cost(bundle of j) / share(j)``, which is
    never positive in a fair allocation.
    """

    def add(row: list[int], viewer: int, times: Fraction) -> None:
        top, bottom = times.numerator, times.denominator * problem.totals[viewer]
        row[:] = [old + top * w // bottom for old, w in zip(row, problem.weights[viewer])]

    values = [[-price for price in prices] for _ in range(problem.n)]
    surcharges = [[0] * problem.m for _ in range(problem.n)]
    for i in range(problem.n):
        add(values[i], i, Fraction(scale))
    for entry in listed(multipliers):
        require(problem.yardstick != "share", "proportionality has no multipliers")
        i, j, times = listed(entry, 3)
        i, j = index(i, problem.n), index(j, problem.n)
        require(whole(times) >= 0, "a multiplier is negative")
        add(surcharges[i], i, times / problem.shares[i])
        add(values[j], problem.viewer(i, j), -times / problem.shares[j])
    return values, surcharges


def least_value(
    problem: Problem,
    i: int,
    domain: Domain,
    values: list[int],
    surcharges: list[int],
    enough: int,
    tilts: list[int],
) -> int:
    """The least value of a bundle in agent i's domain, or ``enough`` if that is smaller.

    Chores are taken in her order, so a bundle's rest is its weight before its last. For each weight
    and count so far, only the least value is kept. A start is dropped when no ending could take it
    below ``enough``. To see that early, values are *tilted*: they get multiples of the load, rest
    and count, which add at most ``allowance``. Tilts change the time taken, and never the result.
    """
    weights, total = problem.weights[i], problem.totals[i]
    chores = [o for o in problem.order[i] if o in domain.may]
    if not domain.must <= domain.may:
        return enough
    if not domain.must and all(low <= 0 <= high for low, high in domain[2:]):
        enough = min(enough, 0)  # the empty bundle

    units, pairs = (total, total, 1), list(zip(tilts, domain[2:]))
    allowance = sum(max(t * low, t * high) // unit for (t, (low, high)), unit in zip(pairs, units))
    as_last = {o: tilts[0] * weights[o] // total + tilts[2] for o in chores}
    in_rest = {o: as_last[o] + tilts[1] * weights[o] // total for o in chores}

    # The least that each chore and those after it can add, tilted, if one of them is the last.
    last_owed = max((k for k, o in enumerate(chores) if o in domain.must), default=0)
    to_come: list[Any] = [None] * (len(chores) + 1)
    for k, o in reversed(list(enumerate(chores))):
        ways = [values[o] + as_last[o]] if k >= last_owed else []
        if to_come[k + 1] is not None:
            ways.append(to_come[k + 1] + values[o] + surcharges[o] + in_rest[o])
            ways += [] if o in domain.must else [to_come[k + 1]]
        to_come[k] = min(ways)

    counted = domain.count[0] > 0 or domain.count[1] < len(chores)
    starts = {(0, 0): (0, 0)}  # (weight, count) -> (value, tilted value)
    for k, o in enumerate(chores):
        limit = enough + allowance - to_come[k]
        starts = {key: both for key, both in starts.items() if both[1] < limit}
        require(len(starts) <= MAX_STATES, "a bound takes too much memory to check")
        weight, value = weights[o], values[o] + surcharges[o]
        grown = {} if o in domain.must else dict(starts)
        for (rest, count), (plain, tilted) in starts.items():
            if (
                k >= last_owed
                and domain.load[0] <= rest + weight <= domain.load[1]
                and domain.rest[0] <= rest <= domain.rest[1]
                and domain.count[0] <= count + 1 <= domain.count[1]
            ):
                enough = min(enough, plain + values[o])
            key = rest + weight, count + counted
            if key[0] <= domain.rest[1] and (key not in grown or plain + value < grown[key][0]):
                grown[key] = plain + value, tilted + value + in_rest[o]
        starts = grown
    return enough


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
    """The claim in words, if it holds. ``tick`` is called at each step, and may raise."""
    keyed(certificate, CLAIM_KEYS, RULE_KEYS)
    require(whole(certificate["format"]) == FORMAT, f"this checker reads format {FORMAT} only")
    problem, optimum = Problem(certificate), None
    if certificate["owner"] is not None or certificate["optimum"] is not None:
        owner = [index(agent, problem.n) for agent in listed(certificate["owner"], problem.m)]
        optimum = problem.social_cost_if_fair(owner)
        require(optimum == fraction(certificate["optimum"]), "the allocation has another cost")
    # What must be ruled out costs at most this. No allocation costs more than n.
    rival = problem.n if optimum is None else optimum - Fraction(1, problem.denominator)

    unproven = [problem.whole_set()]
    most_open = min(MAX_DEPTH, 10 * MAX_STATES // (problem.n * problem.m) + 9)  # for memory
    for number, step in enumerate(listed(certificate["proof"])):
        tick()
        try:
            require(unproven, "the proof had already ended")
            part = unproven.pop()
            if type(step) is dict and "split" in step:
                unproven += reversed(sides(problem, part, step))
                require(len(unproven) <= most_open, "the proof is too deep")
            else:
                require(lower_bound(problem, part, step) > rival, "the bound is too low")
        except Refusal as refusal:
            raise Refusal(f"step {number}: {refusal}") from None
    require(not unproven, "the proof ends before it has covered all allocations")
    return in_words(certificate, problem, optimum)


def in_words(certificate: dict[str, Any], problem: Problem, optimum: Fraction | None) -> str:
    text = f"with {problem.n} agents and {problem.m} chores"
    for rule in sorted(RULE_KEYS.intersection(certificate)):
        entries = certificate[rule]
        text += (
            f", {len(entries)} forbidden pairs" if rule == "forbidden" else f", {rule} {entries}"
        )
    fairness = certificate["fairness"].upper()
    if optimum is None:
        return f"{text}, no allowed allocation is {fairness}"
    return f"{text}, the given allocation is {fairness}, costs {optimum}, and none is cheaper"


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
