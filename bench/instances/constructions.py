"""The instances in the proofs of Li, Sun and Xing, in the paper's own notation.

There are n agents, and K is large. A reduction takes the numbers p of a partition problem: there
are r of them, and each part is to sum to T. Each function refuses the parameters for which its
proof does not go through.
"""

from collections.abc import Sequence
from fractions import Fraction

from chorebench.models.errors import InputError
from chorebench.models.numbers import exact_text

Row = list[Fraction | int]
Table = list[Row]


def _require(condition: bool, reason: str) -> None:
    if not condition:
        raise InputError(reason)


def _require_above(K: int, least: Fraction | int, reason: str) -> None:
    _require(least < K, f"K is too small: it must be above {exact_text(least)}, so that {reason}")


def _require_agents(n: int, least: int) -> None:
    _require(n >= least, f"the construction needs at least {least} agents, not {n}")


def _diagonal(n: int, agent: int, own: Fraction | int, others: Fraction | int) -> Row:
    """An agent's costs for a block of n chores, of which each agent has one that is her own."""
    row = [others] * n
    row[agent] = own
    return row


def theorem1(n: int, K: int) -> Table:
    """The cost of EQX tends to n."""
    _require_agents(n, 2)
    _require_above(K, n * 2 ** (n - 1) - 1, "a big chore outweighs all the others")
    doubling = [n * 2**j for j in range(n - 1)]
    return [[*_diagonal(n, i, own=K, others=1), *doubling] for i in range(n)]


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
    """The first agent hardly minds the small chores, and the others do not mind the last one."""
    cheap: Row = [epsilon] * small
    cheap.append(1 - small * epsilon)
    other: Row = [Fraction(1, small)] * small
    other.append(0)
    return [cheap] + [other] * (n - 1)


def theorem7_pair(n: int, K: int) -> Table:
    """With two agents, the cost of EF1 tends to 1/6."""
    _require(n == 2, f"the construction is for 2 agents, not {n}")
    return [[K + 1, K + 1, K], [1, 1, 0]]


def theorem2(n: int, p: Sequence[int], K: int) -> Table:
    """EQX from Partition: a cost near 0 for yes, near n for no."""
    _require(len(p) >= 2, "it needs two numbers or more; with one, a no input can cost near 0")
    _require_agents(n, 2)
    small = [_theorem2_small_chores(n, p, i) for i in range(1, n + 1)]
    x = [sum(row) for row in small]
    _require_above(K, 2 * max(x), "a big chore outweighs all the others")
    return [[*_diagonal(n, i, own=K - x[i], others=0), *small[i]] for i in range(n)]


def _theorem2_small_chores(n: int, p: Sequence[int], i: int) -> Row:
    """The costs of the second and third blocks of chores for agent i, who counts from 1."""
    r = len(p)
    T = Fraction(sum(p), 2)
    second: Row
    if i <= 2:
        second = list(p)
        own = 4 * T
    else:
        second = [10 * r ** (i - 2) * n ** (n + i - 2) * T] * r
        own = 5 * T
    return second + _diagonal(n, i - 1, own, others=10 * n ** (i - 1) * T)


def theorem5(n: int, p: Sequence[int], K: int) -> Table:
    """EQ1 from Partition: a cost near 0 for yes, near 1/2 for no."""
    _require_agents(n, 3)
    _require_above(K, 1, "the small chores are small")
    r = len(p)
    T = Fraction(sum(p), 2)
    first: Row = [Fraction(number, K) for number in p]
    first += [r * T, r * T]
    first += [T / K] * (n - 3)
    last: Row = [2 * T] * r
    last += [T / K] * (n - 1)
    return [first] * (n - 1) + [last]


def theorem8(n: int, p: Sequence[int], K: int) -> Table:
    """EF1 from a partition into n - 1 sets: a gap near (n - 1) / (2n + 2)."""
    _require_agents(n, 3)
    _require_above(K, 1, "the last agent minds the big chores least")
    T = Fraction(sum(p), n - 1)
    rate = Fraction(2 * K + n - 1, K * n + K)
    first: Row = [Fraction(number, K) for number in p]
    first += [T, T]
    last: Row = [rate * number for number in p]
    last += [rate * T, rate * T]
    return [first] * (n - 1) + [last]


def theorem9(n: int, p: Sequence[int], K: int) -> Table:
    """EF1 for two agents from Partition: a cost of 13K/2 + 2T only for yes."""
    _require(n == 2, f"the construction is for 2 agents, not {n}")
    _require_above(K, sum(p), "misplacing a big chore passes the threshold")
    half = (3 * K + Fraction(sum(p), 2)) / 2
    halved = [Fraction(number, 2) for number in p]
    return [[*p, 6 * K, 2 * K, 0], [*halved, 5 * K, half, half]]


def theorem10(n: int, p: Sequence[int], K: int) -> Table:
    """EF1 from Partition: 4T for yes, K or more for no. Repaired from five agents on."""
    _require_agents(n, 4)
    T = Fraction(sum(p), 2)
    least = max(4 * T, len(p) * max(p) - 2 * T, (n - 1) * T / 3)
    _require_above(K, least, "the yes allocation is fair, and is the cheapest")
    # The repair splits the last chore into n - 3 equal ones.
    rows: Table = []
    for *kept, last in theorem10_printed(n, p, K):
        pieces = [Fraction(last, n - 3)] * (n - 3)
        rows.append([*kept, *pieces])
    return rows


def theorem10_printed(n: int, p: Sequence[int], K: int) -> Table:
    """The paper's own instance, which from five agents on leaves no gap between yes and no."""
    r = len(p)
    T = Fraction(sum(p), 2)
    first: Row = [*p, K, K, K]
    third: Row = [*p, T, T, 3 * K - 2 * T]
    fourth: Row = [(K + 2 * T) / r] * r
    fourth += [K, K, 0]
    return [first, first, third] + [fourth] * (n - 3)
