"""Chores and goods, and the words for each."""

from typing import NamedTuple


class Kind(NamedTuple):
    name: str
    item: str
    number: str  # what an agent's number for an item is
    total: str  # the sum of all loads
    best: str
    sign: int  # times a load, it is what an agent wants little of


CHORES = Kind("chores", "chore", "cost", "social cost", "cheapest", 1)
GOODS = Kind("goods", "good", "value", "welfare", "best", -1)
KINDS = {kind.name: kind for kind in (CHORES, GOODS)}
