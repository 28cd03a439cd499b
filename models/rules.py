"""The rules by name: how each is read from what a user wrote, and which quotas it stands for.

Shares, which weigh the criteria, and copies, which repeat items, are listed with them.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, partial
from math import gcd, lcm
from numbers import Integral
from typing import Any, NamedTuple

from chorebench.models.errors import InputError, located, look_up, quoted, unknown
from chorebench.models.limits import MAX_SHARE_RATIO
from chorebench.models.numbers import as_fraction, exact_text
from chorebench.models.quotas import Quota


class Names:
    """Those of the agents and the items, each item once however many copies it has."""

    def __init__(self, agents: Sequence[str], items: Sequence[str], item: str = "chore") -> None:
        self.agents, self.items, self.item = agents, items, item
        self.n, self.m = len(agents), len(items)

    @cached_property
    def _places(self) -> dict[str, dict[str, int]]:
        named = ("agent", self.agents), (self.item, self.items)
        return {what: {name: k for k, name in enumerate(names)} for what, names in named}

    def agent_index(self, key: Any) -> int:
        return self._index("agent", key)

    def item_index(self, key: Any) -> int:
        return self._index(self.item, key)

    def _index(self, what: str, key: Any) -> int:
        """A whole number is an index, and text is a name."""
        places = self._places[what]
        if isinstance(key, Integral) and not isinstance(key, bool):
            if not 0 <= int(key) < len(places):
                raise InputError(f"{quoted(key)} is no {what} index from 0 to {len(places) - 1}")
            return int(key)
        if not isinstance(key, str) or key not in places:
            raise unknown(what, key, places)
        return places[key]


class Rule(NamedTuple):
    """``read`` gives a tuple that JSON can hold and that it can read again; empty if it is idle."""

    read: Callable[[Any, Names], tuple[Any, ...]]
    quotas: Callable[[Any, Names], Iterable[Quota]] = lambda *_: ()
    adds: bool = False  # to the values that an instance has, in place of replacing them


class Typed(NamedTuple):
    """A share or a count in a file: what it means, and how it stood there."""

    value: Any
    text: str

    def __str__(self) -> str:
        return self.text


def changed_rules(
    rules: Mapping[str, tuple[Any, ...]], names: Names, given: Mapping[str, Any]
) -> dict[str, tuple[Any, ...]]:
    """Those that make a difference, in the order of `RULES`. A value of None changes nothing."""
    changed = dict(rules)
    for name, value in given.items():
        rule = look_up("rule", name, RULES)
        if value is not None:
            with located(name):
                changed[name] = rule.read(value, names)
                if rule.adds and name in rules:
                    changed[name] = rule.read(rules[name] + changed[name], names)
    return {name: changed[name] for name in RULES if changed.get(name)}


def as_given(names: Names, given: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """Each agent's shares and counts as the user wrote them, so that a misreading shows."""

    def text_of(value: Any) -> str:
        return exact_text(value) if isinstance(value, int | Fraction) else str(value or "")

    return {
        name: tuple(map(text_of, _one_each(value, names.n, names.agent_index, "agent")))
        for name, value in given.items()
        if name in BY_AGENT and value is not None
    }


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes))


def _one_each(value: Any, count: int, index: Callable[[Any], int], what: str) -> list[Any]:
    """From one value for all, one for each, or a mapping for some."""
    if hasattr(value, "items"):
        named = {index(key): each for key, each in value.items()}
        values = [named.get(k) for k in range(count)]
    else:
        values = list(value) if _is_several(value) else [value] * count
    if len(values) != count or isinstance(value, (set, frozenset)):
        raise InputError(f"give one value, or a list of one for each of the {count} {what}s")
    return values


def _meant(values: list[Any], read: Callable[[Any], Any], usual: int) -> list[Any]:
    bare = (each.value if isinstance(each, Typed) else each for each in values)
    return [usual if each is None else read(each) for each in bare]


def _unless_all(usual: int, values: Iterable[int]) -> tuple[int, ...]:
    listed = tuple(values)
    return listed if set(listed) != {usual} else ()


def _share(value: Any) -> Fraction:
    if (share := as_fraction(value, "a share")) <= 0:
        raise InputError(f"a share must be positive, not {quoted(value)}")
    return share


def _shares(value: Any, names: Names) -> tuple[int, ...]:
    shares = _meant(_one_each(value, names.n, names.agent_index, "agent"), _share, 1)
    if max(shares) > MAX_SHARE_RATIO * min(shares):
        raise InputError(f"no share may be over {MAX_SHARE_RATIO:,} times another")
    common = lcm(*(share.denominator for share in shares))
    whole = [int(share * common) for share in shares]
    divisor = gcd(*whole)
    return _unless_all(1, (share // divisor for share in whole))


def _count(what: str, value: Any, least: int = 0) -> int:
    count = as_fraction(value, f"a number of {what}")
    if count < least or count.denominator != 1 or isinstance(value, bool):
        raise InputError(f"a number of {what} is a whole number from {least}, not {quoted(value)}")
    return int(count)


def _counts(value: Any, names: Names, usual: int, most: int) -> tuple[int, ...]:
    given = _one_each(value, names.n, names.agent_index, "agent")
    counts = _meant(given, partial(_count, f"{names.item}s"), usual)
    return _unless_all(usual, (min(count, most) for count in counts))


def _copies(value: Any, names: Names) -> tuple[int, ...]:
    given = _one_each(value, names.m, names.item_index, names.item)
    return _unless_all(1, _meant(given, partial(_count, "copies", least=1), 1))


def _pairs(value: Any, names: Names) -> tuple[tuple[int, int], ...]:
    if isinstance(value, Mapping):
        value = [(a, o) for a, own in value.items() for o in (own if _is_several(own) else [own])]
    found = set()
    for given in value if _is_several(value) else [value]:
        if len(pair := list(given) if _is_several(given) else []) != 2:
            raise InputError(
                f"expected pairs of an agent and a {names.item}, but got {quoted(given)}"
            )
        found.add((names.agent_index(pair[0]), names.item_index(pair[1])))
    return tuple(sorted(found))


def _groups(value: Any, names: Names) -> tuple[dict[str, Any], ...]:
    found = set()
    for given in value if _is_several(value) and not isinstance(value, Mapping) else [value]:
        group = given if isinstance(given, Mapping) else {"items": given}
        for key in set(group) - {"items", "most"}:
            raise unknown("key", key, ("items", "most"))
        if not _is_several(group.get("items")):
            example = '{"items": [...], "most": 2}'
            raise InputError(f"a group is a list of items, or {example}, not {quoted(given)}")
        items = tuple(sorted(set(map(names.item_index, group["items"]))))
        found.add((items, _count(f"{names.item}s", group.get("most", 1))))
    return tuple(
        {"items": items, "most": most} for items, most in sorted(found) if most < len(items)
    )


def _apart(groups: Any, names: Names) -> Iterator[Quota]:
    return (Quota(i, each["items"], 0, each["most"]) for each in groups for i in range(names.n))


RULES = {
    "shares": Rule(_shares),
    "forbidden": Rule(_pairs, lambda pairs, _: (Quota(i, (o,), 0, 0) for i, o in pairs), adds=True),
    "min_items": Rule(
        lambda value, names: _counts(value, names, 0, names.m + 1),
        lambda counts, names: (Quota(i, range(names.m), k, names.m) for i, k in enumerate(counts)),
    ),
    "max_items": Rule(
        lambda value, names: _counts(value, names, names.m, names.m),
        lambda counts, names: (Quota(i, range(names.m), 0, k) for i, k in enumerate(counts)),
    ),
    "required": Rule(_pairs, lambda pairs, _: (Quota(i, (o,), 1, 1) for i, o in pairs), adds=True),
    "groups": Rule(_groups, _apart, adds=True),
    "copies": Rule(_copies),
}
BY_AGENT = {"shares": "shares", "min_items": "fewest", "max_items": "most"}


def keywords() -> tuple[str, ...]:
    """All that may be said of a table, in Python, in a campaign and in a JSON file."""
    return "kind", "normalise", *RULES
