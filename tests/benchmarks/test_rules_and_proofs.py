"""Rules, maximin shares and certificates on the speed set. Compare the cases of a group."""

from collections import Counter
from random import Random
from statistics import geometric_mean

import pytest

import chorebench as cb
from chorebench.models import maximin
from chorebench.solvers.front.registry import SOLVERS
from support import needs_shared, public_problems, reference

PAPER = ("eqx", "eq1", "ef1")


def with_random_rules(case):
    """Shares from 1 to 3, a tenth of the pairs forbidden, and two chores above an even share."""
    rng, n, m = Random(case["name"]), len(case["costs"]), len(case["costs"][0])
    shares = [rng.randint(1, 3) for _ in range(n)]
    pairs = [(i, o) for i in range(n) for o in range(m) if rng.random() < 0.1]
    return cb.Instance(case["costs"], shares=shares, forbidden=pairs, max_items=-(-m // n) + 2)


@pytest.mark.benchmark(group="rules")
@pytest.mark.parametrize("solver", ["auto", "milp-plain"])
def test_random_rules(benchmark, capsys, solver):
    instances = [with_random_rules(c) for c in reference("speed") if len(c["costs"][0]) <= 40]
    SOLVERS[solver].prepare()
    results = benchmark.pedantic(
        lambda: [cb.solve(i, f, solver, 10) for i in instances for f in PAPER]
    )
    assert all(result.status not in ("error", "invalid") for result in results)
    seconds = [result.seconds for result in results]
    with capsys.disabled():
        statuses = dict(Counter(result.status for result in results))
        mean = geometric_mean(seconds)
        print(f" {solver}: {statuses}, mean {mean:.4f} s, most {max(seconds):.1f} s")


@pytest.mark.benchmark(group="maximin shares")
@pytest.mark.parametrize(
    "case", [c for c in reference("speed") if "8x40" in c["name"]], ids=lambda c: c["name"]
)
def test_maximin_shares(benchmark, case):
    maximin._known.clear()
    assert min(benchmark.pedantic(cb.maximin_shares, (cb.Instance(case["costs"]),))) >= 1 / 8


@pytest.mark.benchmark(group="certificates")
@pytest.mark.parametrize("fairness", PAPER)
@pytest.mark.parametrize("case", reference("speed"), ids=lambda case: case["name"])
def test_certificates(benchmark, capsys, tmp_path, case, fairness):
    SOLVERS["auto"].prepare()
    path = tmp_path / "proof.json"
    found = benchmark.pedantic(cb.certify, (cb.Instance(case["costs"]), fairness, path))
    assert not found.refuted
    with capsys.disabled():
        size = f"{path.stat().st_size / 1000:.0f} kB" if found else "open"
        print(f" {case['name']} {fairness}: {size}")


@pytest.mark.benchmark(group="certificates for the worst off")
@pytest.mark.parametrize("fairness", PAPER)
@pytest.mark.parametrize("kind", ["chores", "goods"])
@pytest.mark.parametrize(
    "case", [c for c in reference("speed") if "5x25" in c["name"]], ids=lambda c: c["name"]
)
def test_certificates_for_the_worst_off(benchmark, tmp_path, case, kind, fairness):
    SOLVERS["auto"].prepare()
    arguments = cb.Instance(case["costs"], kind=kind), fairness, tmp_path / "proof.json"
    assert benchmark.pedantic(cb.certify, arguments, {"objective": "egalitarian"})


@pytest.mark.benchmark(group="certificates of bids and twins")
@pytest.mark.parametrize(
    "fairness", ["efx", *(pytest.param(f, marks=needs_shared) for f in PAPER[:2])]
)
def test_certificates_of_bids_and_twins(benchmark, tmp_path, fairness):
    """He and Tao's instance (arXiv:2606.08872) under EFX, and the 146 x 176 bids."""
    rows = [[20] * 3 + [1] * 5 + [7] * 5] * 2 + [[20] * 3 + [7] * 5 + [1] * 5] * 2
    if fairness != "efx":
        rows = next(i for i, _, _ in public_problems("bids") if i.n == 146).raw_costs
    SOLVERS["auto"].prepare()
    assert benchmark.pedantic(cb.certify, (rows, fairness, tmp_path / "proof.json", None))
