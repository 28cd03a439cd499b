"""Partition into k sets of equal sum: deciding it, and drawing yes and no inputs."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from random import Random

from chorebench.bench.instances.draws import integer, shuffled
from chorebench.models.errors import InputError

# Short inputs for the answer no are drawn at random until one does not split.
MOST_NUMBERS_TO_TRY = 10
TRIES = 200


def splits_evenly(numbers: Sequence[int], parts: int) -> bool:
    """Decide it by dynamic programming over the sorted sums of the parts."""
    target, remainder = divmod(sum(numbers), parts)
    if remainder:
        return False
    states = {(0,) * parts}
    for number in sorted(numbers, reverse=True):
        next_states: set[tuple[int, ...]] = set()
        for sums in states:
            next_states.update(_with_number(sums, number, target))
        states = next_states
    return bool(states)


def _with_number(sums: tuple[int, ...], number: int, target: int) -> Iterator[tuple[int, ...]]:
    """The sorted sums after the number has joined a part, for each part in which it fits."""
    for part, total in enumerate(sums):
        if total + number <= target:
            grown = list(sums)
            grown[part] += number
            yield tuple(sorted(grown))


def draw(rng: Random, count: int, parts: int, yes: bool) -> list[int]:
    """Positive numbers whose sum is a multiple of ``parts``, with the answer asked for."""
    if count < parts:
        raise InputError(f"a partition into {parts} sets needs at least {parts} numbers")
    scale = 10 * count
    if yes:
        return _planted(rng, count, parts, target=scale)
    if count <= MOST_NUMBERS_TO_TRY:
        for _ in range(TRIES):
            numbers = [integer(rng, 1, scale) for _ in range(count)]
            if sum(numbers) % parts == 0 and not splits_evenly(numbers, parts):
                return numbers
    return _with_too_few_odd_numbers(rng, count, parts, scale)


def _planted(rng: Random, count: int, parts: int, target: int) -> list[int]:
    """Each part is the target, cut into pieces at random places."""
    numbers = []
    for part in range(parts):
        pieces = len(range(part, count, parts))
        places = shuffled(rng, range(1, target))
        cuts = [0, *sorted(places[: pieces - 1]), target]
        numbers += [high - low for low, high in pairwise(cuts)]
    return shuffled(rng, numbers)


def _with_too_few_odd_numbers(rng: Random, count: int, parts: int, scale: int) -> list[int]:
    """Long random inputs nearly always split, but these cannot.

    The target is odd, so each part needs an odd number, and there are fewer of those than parts.
    """
    numbers = [2 * integer(rng, 1, scale) for _ in range(count)]
    for position in range(parts - 2):
        numbers[position] -= 1
    numbers[-1] += (parts - sum(numbers)) % (2 * parts)
    return shuffled(rng, numbers)
