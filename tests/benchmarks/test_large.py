"""On large instances, `auto` and `heuristic` against every polynomial algorithm with `+polish`."""

import math
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import chorebench as cb
from chorebench.models.criteria import CRITERIA
from chorebench.solvers.contract.solver import POLISH
from chorebench.solvers.front.registry import SOLVERS
from chorebench.solvers.methods.algorithms.catalogue import ALGORITHMS
from support import SHARED

LIMITS = 1, 5, 30
# For goods, EQ1 has no algorithm that EQX lacks.
QUESTIONS = (
    ("chores", "ef1"),
    ("chores", "eq1"),
    ("chores", "eqx"),
    ("goods", "ef1"),
    ("goods", "eqx"),
)
DRAWN = [(f, n, 10 * n, 7001) for n in (60, 200) for f in ("uniform", "skewed", "ratings")]


def losses(instance, fairness, solver):
    """At each limit. A run that has hit no limit would only repeat."""
    found, result = [], None
    for limit in LIMITS:
        if result is None or result.hit_limit:
            result = cb.solve(instance, fairness, solver, limit)
        found.append(math.inf if result.owner is None else result.loss)
    return found


def compared(source, question):
    """The losses of the best rival, of `heuristic` and of `auto`."""
    SOLVERS["auto"].prepare()
    with warnings.catch_warnings(action="ignore"):
        table = cb.generate(*source) if isinstance(source, tuple) else cb.read_instance(source)
    instance, fairness = table.with_rules(kind=question[0]), question[1]
    rivals = [
        s for s in ALGORITHMS if not s.refusal(instance.n, CRITERIA[fairness], instance.traits)
    ]
    best = list(map(min, zip(*(losses(instance, fairness, s.name + POLISH) for s in rivals))))
    return best, losses(instance, fairness, "heuristic"), losses(instance, fairness, "auto")


def test_never_worse_than_the_obvious(benchmark, capsys):
    sources = DRAWN + [SHARED / "data" / "preflib" / "00037-00000002.cat"] * SHARED.is_dir()
    problems = [(source, question) for source in sources[::-1] for question in QUESTIONS]
    with ProcessPoolExecutor(2, get_context("fork")) as pool, capsys.disabled():
        results = benchmark.pedantic(lambda: list(pool.map(compared, *zip(*problems))))
        print(f"\nthe best polished algorithm | heuristic | auto, each at {LIMITS} s")
        lagging = []
        for (source, question), columns in zip(problems, results):
            cells = (" ".join(f"{abs(float(loss)):.5f}" for loss in column) for column in columns)
            behind = sum(own > best for column in columns for own, best in zip(column, columns[0]))
            name = source[:3] if isinstance(source, tuple) else ("bids",)
            print(*name, *question, "|", " | ".join(cells), f"BEHIND {behind}" * bool(behind))
            if behind:
                lagging.append((name, question))
    assert not lagging, "docs/performance.md says that neither is behind at any limit"
