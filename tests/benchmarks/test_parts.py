"""What each part of `auto` buys: the sets are solved with all parts, and without each in turn."""

from statistics import geometric_mean

import pytest

import chorebench as cb
from chorebench.models.criteria import CRITERIA
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.contract.method import Method
from chorebench.solvers.contract.task import Task
from chorebench.solvers.front.registry import SOLVERS
from chorebench.solvers.methods.search.driver import BOUNDS
from chorebench.solvers.methods.search.passes import Passes
from chorebench.solvers.portfolio.solvers import auto
from support import needs_shared, public_problems, reference

LIMIT, REPEAT_FOR = 5, 0.05  # seconds


def problems_of(name):
    if name == "bids":
        return [problem[:2] for problem in public_problems(name)]
    return [(cb.Instance(c["costs"]), f) for c in reference(name) for f in ("eqx", "eq1", "ef1")]


def solved(instance, fairness, without=()):
    """The least time of some repeats, or the limit; and the share by which it is still open."""
    times = []
    while sum(times) < REPEAT_FOR:
        task = Task(instance, CRITERIA[fairness], Clock(LIMIT), switched_off=without)
        answer = auto(task)
        if answer.status != "proven":
            cost = answer.owner and task.problem.objective.cost(answer.owner)
            return LIMIT, float(1 - answer.bound / cost) if cost else 1.0
        times.append(task.clock.elapsed())
    return min(times), None


def line(part, results, base):
    ratio = geometric_mean(own[0] / usual[0] for own, usual in zip(results, base))
    most = max(own[0] / usual[0] for own, usual in zip(results, base))
    gaps = [gap for _, gap in results if gap is not None]
    proven = len(results) - len(gaps)
    return (
        f"{part:20} time x{ratio:.2f}, at most x{most:.1f}; {proven} proven; open {sum(gaps):.1%}"
    )


@pytest.mark.benchmark(group="parts")
@pytest.mark.parametrize("name", ["speed", "frontier", pytest.param("bids", marks=needs_shared)])
def test_each_part_switched_off(benchmark, capsys, monkeypatch, name):
    """A problem is solved again only without the parts that it used."""
    SOLVERS["auto"].prepare()
    problems, used, bounds = problems_of(name), [], {code: name for name, code in BOUNDS.items()}

    def recording(holder, function, part):
        usual = getattr(holder, function)
        patch.setattr(holder, function, lambda *each: (used[-1].add(part(*each)), usual(*each))[1])

    with monkeypatch.context() as patch:
        recording(Method, "__init__", lambda method, _: method.name)
        recording(Passes, "run", lambda _, bound, work: bounds[bound])
        base = benchmark.pedantic(lambda: [(used.append(set()), solved(*p))[1] for p in problems])
    with capsys.disabled():
        print(f"\n{name}: {line('all parts', base, base)}")
        for part in sorted(set().union(*used) - {"cheapest allocation", "tree search"}):
            again = zip(problems, used, base)
            results = [solved(*p, [part]) if part in own else usual for p, own, usual in again]
            print(f"{name}: {line(part, results, base)}", flush=True)
