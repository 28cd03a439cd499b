"""Instance families by name. An instance depends on its family, size, seed and parameters alone."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any

from chorebench.bench.instances import constructions, partition
from chorebench.bench.instances.own_family import FamilyLike, OwnFamily, loaded_family
from chorebench.bench.instances.random_families import RANDOM_FAMILIES
from chorebench.models.errors import InputError, located, look_up, quoted
from chorebench.models.instance import Instance
from chorebench.models.limits import MAX_CELLS, MAX_CONSTRUCTION_AGENTS, check_limit
from chorebench.models.numbers import as_fraction


@dataclass(frozen=True)
class Family:
    """``make(rng, agents, items, **parameters)`` returns the rows; ``items`` may be None."""

    make: Callable[..., Any]
    description: str
    parameters: dict[str, Any]  # with their defaults
    agents: int = 3
    items: int | None = None


def _random(make: Callable[..., Any]) -> Family:
    parameters = inspect.signature(make).parameters.values()
    defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
    return Family(make, make.__doc__ or "", defaults, items=10)


def _lower_bound(build: Callable[..., Any], agents: int = 3, **defaults: str) -> Family:
    def make(rng: Random, n: int, items: int | None, **parameters: Any) -> Any:
        check_limit("the number of agents", n, MAX_CONSTRUCTION_AGENTS)
        if "K" in parameters and parameters["K"] is None:  # it counts the small chores
            parameters["K"] = items - 1 if items and items > 1 else 4 * n
        if build is constructions.theorem7:
            check_limit("the number of costs", n * parameters["K"], MAX_CELLS)
        return build(n, **parameters)

    return Family(make, build.__doc__ or "", defaults, agents)


def _reduction(
    build: Callable[..., Any],
    other_items: Callable[[int], int],
    agents: int = 3,
    parts: Callable[[int], int] = lambda _: 2,
) -> Family:
    def make(rng: Random, n: int, items: int | None, numbers: Any, answer: Any, K: int) -> Any:
        check_limit("the number of agents", n, MAX_CONSTRUCTION_AGENTS)
        if numbers and answer:
            raise InputError("give the numbers, or the answer for which to draw them, not both")
        if not numbers:
            k = max(parts(n), 2)
            count = k + 2 if items is None else items - other_items(n)
            if count < k:
                raise InputError(f"with {n} agents it has {other_items(n) + k} chores or more")
            numbers = partition.draw(rng, count, k, answer != "no")
        return build(n, numbers, K)

    defaults = {"numbers": "(drawn)", "answer": "(yes)", "K": "1e30"}
    return Family(make, build.__doc__ or "", defaults, agents)


FAMILIES: dict[str, Family] = {name: _random(make) for name, make in RANDOM_FAMILIES.items()} | {
    "theorem1": _lower_bound(constructions.theorem1, K="1e9"),
    "theorem4": _lower_bound(constructions.theorem4, epsilon="1e-9"),
    "theorem7": _lower_bound(constructions.theorem7, K="(4n)", epsilon="1e-9"),
    "theorem7-pair": _lower_bound(constructions.theorem7_pair, agents=2, K="1e9"),
    "theorem2": _reduction(constructions.theorem2, lambda n: 2 * n),
    "theorem5": _reduction(constructions.theorem5, lambda n: n - 1),
    "theorem8": _reduction(constructions.theorem8, lambda _: 2, parts=lambda n: n - 1),
    "theorem9": _reduction(constructions.theorem9, lambda _: 3, agents=2),
    "theorem10": _reduction(constructions.theorem10, lambda n: n - 1, agents=4),
}


def generate(
    family: FamilyLike,
    agents: int | None = None,
    items: int | None = None,
    seed: int = 0,
    params: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> Instance:
    """Draw a random instance, or build one of the paper's. The same arguments give the same one.

    Args:
        family: A name from `chorebench list`; or your own, as a function
            `f(rng, agents, items, **params)` or as `"file.py:f"`.
        agents: How many. By default 3, or as many as a construction needs.
        items: How many chores. By default 10, or as many as a construction has.
        seed: Chooses the random numbers.
        params: The family's own parameters.
        **keywords: As for `Instance`, such as `kind="goods"`. They change no number of the table.

    Returns:
        The instance, labelled with its family, seed and parameters.

    Raises:
        InputError: If the family or a parameter is unknown, or does not fit the size.

    Examples:
        >>> cb.generate("skewed", 2, 12, seed=1)
        <Instance 'skewed-2x12-s1': 2 agents, 12 chores>
    """
    if keywords:
        return generate(family, agents, items, seed, params).with_rules(**keywords)
    family = loaded_family(family)
    chosen = look_up("family", "uniform" if isinstance(family, OwnFamily) else family, FAMILIES)
    n = chosen.agents if agents is None else _positive_integer(agents, "agents")
    m = chosen.items if items is None else _positive_integer(items, "items")
    check_limit("the number of costs", n * (m or 1), MAX_CELLS)
    given = dict(sorted((params or {}).items()))
    if isinstance(family, OwnFamily):  # with the default size of the random families
        return family.draw(n, m or 1, seed, given, _name(family.name, n, m or 1, given, seed))
    for key in given:
        look_up(f"{family} parameter", key, chosen.parameters)
    with located(family):
        # A default in brackets only describes what the family does when it is given none.
        values = {
            key: None if key not in given and str(value)[0] == "(" else _PARSERS[key](value, key)
            for key, value in (chosen.parameters | given).items()
        }
        if m is None and "numbers" in values and not values["numbers"]:
            # Seed by the size that results, so that naming it gives the same instance.
            m = len(chosen.make(Random(0), n, None, **values)[0])
        rows = chosen.make(Random(f"{family} {n} {m} {seed}"), n, m, **values)
        if m not in (None, len(rows[0])):
            raise InputError(f"it has {len(rows[0])} chores here, not {m}; leave out items")
    name = _name(family, n, len(rows[0]), {key: values[key] for key in given}, seed)
    return Instance(rows, name=name, family=family, seed=seed, params=given)


def _name(family: str, n: int, m: int, params: Mapping[str, Any], seed: int) -> str:
    return name_with(f"{family}-{n}x{m}-s{seed}", params)


def name_with(name: str, params: Mapping[str, Any]) -> str:
    """An instance's name with these parameters in it, before its seed."""
    labels = "".join(f"-{key}={_label(value)}" for key, value in params.items())
    seed = re.search(r"(-s-?\d+)?$", name)
    assert seed is not None
    return name[: seed.start()] + labels + seed[0]


def _label(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    text = re.sub(r"\b1(0{4,})$", lambda zeros: f"1e{len(zeros[1])}", str(value))
    return text.replace("1/1e", "1e-")


def _positive_integer(value: object, place: str) -> int:
    number = as_fraction(value, place)
    if number.denominator != 1 or number < 1:
        raise InputError(f"{place} must be a positive whole number, not {quoted(value)}")
    return int(number)


def _share(value: object, place: str) -> float:
    if not 0 <= (share := as_fraction(value, place)) <= 1:
        raise InputError(f"{place} must be from 0 to 1, not {quoted(value)}")
    return float(share)


def _numbers(value: object, place: str) -> list[int]:
    entries = value if isinstance(value, (list, tuple)) else str(value).strip("[]").split(",")
    if not entries:
        raise InputError(f"{place} is empty")
    return [_positive_integer(entry, f"each of {place}") for entry in entries]


def _answer(value: object, place: str) -> str:
    word = str(value).lower()
    return look_up(place, word, {"yes": "yes", "no": "no", "true": "yes", "false": "no"})


_PARSERS: dict[str, Callable[[object, str], float | int | Fraction | str | list[int]]] = {
    "noise": _share,
    "p": _share,
    "high": _positive_integer,
    "K": _positive_integer,
    "epsilon": as_fraction,
    "numbers": _numbers,
    "answer": _answer,
}
