"""What tests share: reference instances, an independent oracle, strategies and a CLI runner."""

import contextlib
import io
import json
import signal
import sqlite3
import subprocess
import sys
import time
import warnings
from fractions import Fraction
from itertools import product
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest
from hypothesis import strategies as st

import chorebench as cb

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
FAULTS = ROOT / "tests" / "data" / "faults"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the public data is not here")

# A small campaign's time goes into starting workers. With these, one starts, and loads no search.
QUICK = {"reference": "brute-force", "report": False, "jobs": 1}
NINE = ("eqx", "eq1", "ef1", "efx", "prop1", "propx", "eqx-nonzero", "efx-nonzero", "propx-nonzero")


def reference(*names):
    files = (ROOT / "tests" / "data" / f"{name}.jsonl" for name in names)
    return [json.loads(line) for file in files for line in file.read_text().splitlines()]


def heuristic_on_closed_problems(fairness):
    """Its mean gap on speed.jsonl, and its longest time."""
    cases = [case for case in reference("speed") if case["closed"][fairness]]
    results = [cb.solve(case["costs"], fairness, "heuristic") for case in cases]
    gaps = [r.social_cost - Fraction(c["best_known"][fairness]) for r, c in zip(results, cases)]
    return sum(gaps) / len(gaps), max(result.seconds for result in results)


def normalised(rows):
    rows = [[Fraction(cost) for cost in row] for row in rows]
    return [[cost / (sum(row) or 1) for cost in row] for row in rows]


def allowed_by_definition(n, owner, forbidden=(), min_items=None, max_items=None, shares=None):
    limits = zip(
        min_items or [0] * n, map(list(owner).count, range(n)), max_items or [len(owner)] * n
    )
    return all(a <= b <= c for a, b, c in limits) and all(owner[o] != i for i, o in forbidden)


def maximin_by_enumeration(row, n):
    splits = product(range(n), repeat=len(row))
    return min(max(sum(c for c, k in zip(row, s) if k == j) for j in range(n)) for s in splits)


def fair_by_definition(costs, owner, fairness, shares=None):
    """The definitions word for word, sharing no code with the product."""
    if "+" in fairness:
        return all(fair_by_definition(costs, owner, part, shares) for part in fairness.split("+"))
    w = shares or [1] * len(costs)
    name, _, nonzero = fairness.partition("-")
    agents = range(len(costs))
    bundles = [[o for o, holder in enumerate(owner) if holder == i] for i in agents]

    def cost(viewer, holder):
        return sum(costs[viewer][o] for o in bundles[holder])

    for i, j in product(agents, agents):
        share, ratio = Fraction(sum(costs[i]) * w[i], sum(w)), Fraction(w[i], w[j])
        yardstick = {"eq": cost(j, j) * ratio, "ef": cost(i, j) * ratio, "pr": share}[name[:2]]
        left = [cost(i, i) - costs[i][o] for o in bundles[i] if costs[i][o] or not nonzero]
        if left and not (any if name[-1] == "1" else all)(rest <= yardstick for rest in left):
            return False
    return True


def goods_fair_by_definition(values, owner, fairness):
    """Likewise for goods, under EQ1, EQX, EF1 or EFX with equal shares."""
    for i, j in product(range(len(values)), repeat=2):
        own = sum(value for value, holder in zip(values[i], owner) if holder == i)
        viewer = {"eq": j, "ef": i}[fairness[:2]]
        other = [value for value, holder in zip(values[viewer], owner) if holder == j]
        if other and sum(other) - {"1": max, "x": min}[fairness[2:]](other) > own:
            return False
    return True


def optimum_by_enumeration(rows, fairness, **rules):
    costs = normalised(rows)

    def price(owner):
        return sum(costs[agent][item] for item, agent in enumerate(owner))

    owners = sorted(product(range(len(rows)), repeat=len(rows[0])), key=price)
    allowed = (o for o in owners if allowed_by_definition(len(rows), o, **rules))
    fair = (o for o in allowed if fair_by_definition(costs, o, fairness, rules.get("shares")))
    return next(map(price, fair), None)


def random_rules(rng, n, m):
    """Some of the four, with shares that floats can hardly tell apart among them."""
    share = rng.choice(
        [
            lambda: rng.randint(1, 3),
            lambda: 10**25 + rng.randint(0, 2),
            lambda: rng.randint(1, 10**6),
        ]
    )
    rules = {
        "shares": [share() for _ in range(n)],
        "forbidden": [(i, o) for i in range(n) for o in range(m) if rng.random() < 0.15],
        "min_items": [rng.randint(0, m // n + 1) for _ in range(n)],
        "max_items": [rng.randint(m // n, m // n + 2) for _ in range(n)],
    }
    return {name: value for name, value in rules.items() if rng.random() < 0.55}


CELLS = (
    st.integers(0, 3),
    st.integers(0, 1000),
    st.builds(lambda a, b: a * 10**30 + b, st.integers(0, 2), st.integers(0, 3)),
    st.builds(lambda a, b: a * 10**b, st.integers(0, 9), st.integers(0, 14)),
)


@st.composite
def cost_tables(draw, agents=(1, 4), items=(1, 6)):
    """Tables with ties, zeros, huge values, and often equal rows."""
    cell, m = draw(st.sampled_from(CELLS)), draw(st.integers(*items))
    rows = []
    for _ in range(draw(st.integers(*agents))):
        copy = rows and draw(st.integers(0, 5)) == 5
        rows.append(rows[0] if copy else draw(st.lists(cell, min_size=m, max_size=m)))
    return rows


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def cli(*arguments):
    """Run the command line in this process."""
    from chorebench.cli import main

    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main([str(argument) for argument in arguments])
    return Outcome(ended.value.code or 0, out.getvalue(), err.getvalue())


def start(*arguments, **options):
    """Run the command line in a process of its own."""
    command = [sys.executable, "-m", "chorebench", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell that runs the tests in the background has them ignore Ctrl-C.
    options.setdefault("preexec_fn", lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    return subprocess.Popen(command, **pipes, **options)


def program(folder, body, name="solver"):
    """Write a shell script, and return its name as an algorithm."""
    (folder / name).write_text(f"#!/bin/sh\n{body}\n")
    (folder / name).chmod(0o755)
    return f"exec:{folder / name}"


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("it never happened")


def stored_jobs(folder):
    """The key of every result ever stored."""
    if not (folder / "results.sqlite").exists():
        return []
    with contextlib.closing(sqlite3.connect(folder / "results.sqlite")) as database:
        if not database.execute("PRAGMA user_version").fetchone()[0]:
            return []
        return database.execute("SELECT instance, method FROM results").fetchall()


def without_times(folder):
    import pandas as pd

    return pd.read_csv(folder / "gaps.csv", dtype=str).drop(columns="seconds").to_csv()


def public_problems(name):
    """Of a reference file that names public data: an instance, a criterion and the best known."""
    for line in (SHARED / "reference" / f"{name}.jsonl").read_text().splitlines():
        path = SHARED / "data" / (case := json.loads(line))["file"]
        with warnings.catch_warnings(action="ignore"):
            rows = cb.read_instance(
                path, **{"names": False} if path.suffix == ".csv" else {}
            ).raw_costs
        rows = [rows[agent] for agent in case.get("agents", range(len(rows)))]
        rows = [[row[item] for item in case.get("items", range(len(row)))] for row in rows]
        kind = "goods" if "goods" in name else "chores"
        instance = cb.Instance(rows, name=case["name"], kind=kind, copies=case.get("copies"))
        yield from (
            (instance, f, best and Fraction(best)) for f, best in case["best_known"].items()
        )
