"""The instances in the proofs of Li, Sun and Xing, in the paper's own notation.

Each function refuses the parameters for which its proof does not go through.
"""

from collections.abc import Sequence
from fractions import Fraction

from chorebench.models.errors import InputError
from chorebench.models.numbers import exact_text

Table = list[list[Fraction | int]]


def _require(condition: bool, reason: str) -> None:
    if not condition:
        raise InputError(reason)


def _require_above(K: int, least: Fraction | int, reason: str) -> None:
    _require(least < K, f"K is too small: it must be above {exact_text(least)}, so that {reason}")


def _require_agents(n: int, least: int) -> None:
    _require(n >= least, f"the construction needs at least {least} agents, not {n}")


def theorem1(n: int, K: int) -> Table:
    """The cost of EQX tends to n."""
    _require_agents(n, 2)
    _require_above(K, n * 2 ** (n - 1) - 1, "a big chore outweighs all the others")
    doubling = [n * 2**j for j in range(n - 1)]
    return [[*(K if j == i else 1 for j in range(n)), *doubling] for i in range(n)]


def theorem4(n: int, epsilon: Fraction) -> Table:
    """The cost of EQ1 tends to 1 - 1/n."""
    _require_agents(n, 2)
    _require(0 < epsilon * n < 1, f"epsilon must be above 0 and below 1/{n}, the others' cost")
    return one_cheap_agent(n, n, epsilon)


def theorem7(n: int, K: int, epsilon: Fraction) -> Table:
    """The cost of EF1 tends to 1 - 1/n."""
    _require(n >= 3, "the construction needs 3 agents; with 2, its cheapest allocation is EF1")
    _require(K % n == 0, f"K counts the small chores, and must be a multiple of {n}, not {K}")
    _require(0 < epsilon * (K + 1) <= 1, f"epsilon must be above 0 and at most 1/{K + 1}")
    return one_cheap_agent(n, K, epsilon)


def one_cheap_agent(n: int, small: int, epsilon: Fraction) -> Table:
    other: list[Fraction | int] = [*[Fraction(1, small)] * small, 0]
    return [[*[epsilon] * small, 1 - small * epsilon], *[other] * (n - 1)]


def theorem7_pair(n: int, K: int) -> Table:
    """With two agents, the cost of EF1 tends to 1/6."""
    _require(n == 2, f"the construction is for 2 agents, not {n}")
    return [[K + 1, K + 1, K], [1, 1, 0]]


def theorem2(n: int, p: Sequence[int], K: int) -> Table:
    """EQX from Partition: a cost near 0 for yes, near n for no."""
    _require(len(p) >= 2, "it needs two numbers or more; with one, a no input can cost near 0")
    _require_agents(n, 2)
    r, T = len(p), Fraction(sum(p), 2)
    rows = []
    for i in range(1, n + 1):
        second = p if i <= 2 else [10 * r ** (i - 2) * n ** (n + i - 2) * T] * r
        own = (4 if i <= 2 else 5) * T
        third = [own if j == i else 10 * n ** (i - 1) * T for j in range(1, n + 1)]
        rows.append([*second, *third])
    x = [sum(row) for row in rows]
    _require_above(K, 2 * max(x), "a big chore outweighs all the others")
    return [[*(K - x[i] if j == i else 0 for j in range(n)), *rows[i]] for i in range(n)]


def theorem5(n: int, p: Sequence[int], K: int) -> Table:
    """EQ1 from Partition: a cost near 0 for yes, near 1/2 for no."""
    _require_agents(n, 3)
    _require_above(K, 1, "the small chores are small")
    r, T = len(p), Fraction(sum(p), 2)
    first: list[Fraction | int] = [*(Fraction(each, K) for each in p), r * T, r * T]
    return [*[[*first, *[T / K] * (n - 3)]] * (n - 1), [*[2 * T] * r, *[T / K] * (n - 1)]]


def theorem8(n: int, p: Sequence[int], K: int) -> Table:
    """EF1 from a partition into n - 1 sets: a gap near (n - 1) / (2n + 2)."""
    _require_agents(n, 3)
    _require_above(K, 1, "the last agent minds the big chores least")
    T, rate = Fraction(sum(p), n - 1), Fraction(2 * K + n - 1, K * n + K)
    first: list[Fraction | int] = [*(Fraction(each, K) for each in p), T, T]
    return [*[first] * (n - 1), [*(rate * each for each in p), rate * T, rate * T]]


def theorem9(n: int, p: Sequence[int], K: int) -> Table:
    """EF1 for two agents from Partition: a cost of 13K/2 + 2T only for yes."""
    _require(n == 2, f"the construction is for 2 agents, not {n}")
    _require_above(K, sum(p), "misplacing a big chore passes the threshold")
    half = (3 * K + Fraction(sum(p), 2)) / 2
    return [[*p, 6 * K, 2 * K, 0], [*(Fraction(each, 2) for each in p), 5 * K, half, half]]


def theorem10(n: int, p: Sequence[int], K: int) -> Table:
    """EF1 from Partition: 4T for yes, K or more for no. Repaired from five agents on."""
    _require_agents(n, 4)
    T = Fraction(sum(p), 2)
    least = max(4 * T, len(p) * max(p) - 2 * T, (n - 1) * T / 3)
    _require_above(K, least, "the yes allocation is fair, and is the cheapest")
    return [
        [*row[:-1], *[Fraction(row[-1], n - 3)] * (n - 3)] for row in theorem10_printed(n, p, K)
    ]


def theorem10_printed(n: int, p: Sequence[int], K: int) -> Table:
    r, T = len(p), Fraction(sum(p), 2)
    fourth: list[Fraction | int] = [*[(K + 2 * T) / r] * r, K, K, 0]
    return [[*p, K, K, K], [*p, K, K, K], [*p, T, T, 3 * K - 2 * T], *[fourth] * (n - 3)]
