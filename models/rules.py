"""Shares, which weigh the criteria, and the rules that say which allocations are allowed."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm
from numbers import Integral
from typing import Any, NamedTuple

from chorebench.models.errors import InputError, located, quoted, unknown
from chorebench.models.limits import MAX_SHARE_RATIO
from chorebench.models.numbers import as_fraction, exact_text


class Rules(NamedTuple):
    """The names of the fields are keywords of `Instance`."""

    shares: tuple[int, ...]  # in their smallest integers
    forbidden: tuple[tuple[int, int], ...]  # (agent, item), sorted
    min_items: tuple[int, ...]
    max_items: tuple[int, ...]

    def in_force(self, m: int) -> dict[str, Any]:
        """Those that make a difference."""
        free = no_rules(len(self.shares), m)
        return {name: own for name, own, usual in zip(self._fields, self, free) if own != usual}

    def allowed(self, m: int) -> list[list[bool]]:
        table = [[True] * m for _ in self.shares]
        for agent, item in self.forbidden:
            table[agent][item] = False
        return table

    def breaches(self, owner: Sequence[int]) -> Iterator[tuple[int, int | None, int, int]]:
        """An agent; her forbidden item, if that is it; her number of items; the limit it breaks."""
        for agent, item in self.forbidden:
            if owner[item] == agent:
                yield agent, item, 1, 0
        counts = [0] * len(self.shares)
        for agent in owner:
            counts[agent] += 1
        for agent, (count, least, most) in enumerate(zip(counts, self.min_items, self.max_items)):
            if not least <= count <= most:
                yield agent, None, count, least if count < least else most


RULES = Rules._fields
BY_AGENT = {"shares": "shares", "min_items": "fewest chores", "max_items": "most chores"}


class Typed(NamedTuple):
    """An agent's share or count in a file: what it means, and how it stood there."""

    value: Any
    text: str

    def __str__(self) -> str:
        return self.text


def as_given(agents: Sequence[str], given: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """Each agent's shares and counts as the user wrote them, so that a misreading shows."""
    return {
        name: tuple(_text_of(each) for each in _by_agent(value, agents))
        for name, value in given.items()
        if name in BY_AGENT and value is not None
    }


def _text_of(value: Any) -> str:
    return exact_text(value) if isinstance(value, int | Fraction) else str(value or "")


@lru_cache(64)
def no_rules(n: int, m: int) -> Rules:
    return Rules((1,) * n, (), (0,) * n, (m,) * n)


def changed_rules(
    rules: Rules, agents: Sequence[str], items: Sequence[str], given: Mapping[str, Any]
) -> Rules:
    """From what a user wrote. A value of None changes nothing, and pairs are added."""
    m = len(items)
    readers: dict[str, Callable[[Any], Any]] = {
        "shares": lambda value: _shares(_read(value, agents, _share, 1)),
        "forbidden": lambda value: tuple(sorted({*rules.forbidden, *_pairs(value, agents, items)})),
        "min_items": lambda value: tuple(min(k, m + 1) for k in _read(value, agents, _count, 0)),
        "max_items": lambda value: tuple(min(k, m) for k in _read(value, agents, _count, m)),
    }
    for name, value in given.items():
        if name not in readers:
            raise unknown("rule", name, readers)
        if value is not None:
            with located(name):
                rules = rules._replace(**{name: readers[name](value)})
    return rules


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes))


def _read(value: Any, agents: Sequence[str], read: Callable[[Any], Any], usual: int) -> list[Any]:
    meant = (each.value if isinstance(each, Typed) else each for each in _by_agent(value, agents))
    return [usual if each is None else read(each) for each in meant]


def _by_agent(value: Any, agents: Sequence[str]) -> list[Any]:
    """One value for all, one for each, or a mapping for some."""
    if hasattr(value, "items"):
        places = _places(agents)
        named = {_position("agent", key, places): each for key, each in value.items()}
        values = [named.get(agent) for agent in range(len(agents))]
    else:
        values = list(value) if _is_several(value) else [value] * len(agents)
    if len(values) != len(agents) or isinstance(value, (set, frozenset)):
        raise InputError(f"give one value, or a list of one for each of the {len(agents)} agents")
    return values


def _share(value: Any) -> Any:
    if (share := as_fraction(value, "a share")) <= 0:
        raise InputError(f"a share must be positive, not {quoted(value)}")
    return share


def _shares(shares: list[Any]) -> tuple[int, ...]:
    if max(shares) > MAX_SHARE_RATIO * min(shares):
        raise InputError(f"no share may be over {MAX_SHARE_RATIO:,} times another")
    common = lcm(*(share.denominator for share in shares))
    whole = [int(share * common) for share in shares]
    divisor = gcd(*whole)
    return tuple(share // divisor for share in whole)


def _count(value: Any) -> int:
    count = as_fraction(value, "a number of chores")
    if count < 0 or count.denominator != 1 or isinstance(value, bool):
        raise InputError(f"a number of chores is a whole number from 0, not {quoted(value)}")
    return int(count)


def _pairs(value: Any, agents: Sequence[str], items: Sequence[str]) -> set[tuple[int, int]]:
    if isinstance(value, Mapping):
        value = [(a, o) for a, own in value.items() for o in (own if _is_several(own) else [own])]
    found, agent_places, item_places = set(), _places(agents), _places(items)
    for given in value if _is_several(value) else [value]:
        if len(pair := list(given) if _is_several(given) else []) != 2:
            raise InputError(f"expected pairs of an agent and a chore, but got {quoted(given)}")
        found.add(
            (_position("agent", pair[0], agent_places), _position("chore", pair[1], item_places))
        )
    return found


def _places(names: Sequence[str]) -> dict[str, int]:
    return {name: place for place, name in enumerate(names)}


def _position(kind: str, key: Any, places: Mapping[str, int]) -> int:
    """A whole number is an index, and text is a name."""
    if isinstance(key, Integral) and not isinstance(key, bool):
        if not 0 <= int(key) < len(places):
            raise InputError(f"{quoted(key)} is no {kind} index from 0 to {len(places) - 1}")
        return int(key)
    if not isinstance(key, str) or key not in places:
        raise unknown(kind, key, places)
    return places[key]
