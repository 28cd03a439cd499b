"""Partition into k sets of equal sum: deciding it, and drawing yes and no inputs."""

from collections.abc import Sequence
from random import Random

from chorebench.bench.instances.draws import integer, shuffled
from chorebench.models.errors import InputError


def splits_evenly(numbers: Sequence[int], parts: int) -> bool:
    """By dynamic programming over the sorted sums of the parts; it knows nothing of fairness."""
    target, remainder = divmod(sum(numbers), parts)
    states = set() if remainder else {(0,) * parts}
    for number in sorted(numbers, reverse=True):
        states = {
            tuple(sorted((*sums[:k], sums[k] + number, *sums[k + 1 :])))
            for sums in states
            for k in range(parts)
            if sums[k] + number <= target
        }
    return bool(states)


def draw(rng: Random, count: int, parts: int, yes: bool) -> list[int]:
    """Positive numbers whose sum is a multiple of ``parts``, with the answer asked for."""
    if count < parts:
        raise InputError(f"a partition into {parts} sets needs at least {parts} numbers")
    if yes:
        return _planted(rng, count, parts, 10 * count)
    for _ in range(200 if count <= 10 else 0):
        numbers = [integer(rng, 1, 10 * count) for _ in range(count)]
        if sum(numbers) % parts == 0 and not splits_evenly(numbers, parts):
            return numbers
    # Long random inputs nearly always split. These cannot: the target is odd, and there are
    # fewer odd numbers than sets.
    numbers = [2 * integer(rng, 1, 10 * count) for _ in range(count)]
    for k in range(parts - 2):
        numbers[k] -= 1
    numbers[-1] += (parts - sum(numbers)) % (2 * parts)
    return shuffled(rng, numbers)


def _planted(rng: Random, count: int, parts: int, target: int) -> list[int]:
    numbers = []
    for part in range(parts):
        cuts = sorted(shuffled(rng, range(1, target))[: len(range(part, count, parts)) - 1])
        numbers += [high - low for low, high in zip([0, *cuts], [*cuts, target])]
    return shuffled(rng, numbers)
