"""`compare` runs under the workers' deadline, and counts an open problem at the limit."""

import pytest

import chorebench as cb
from chorebench.bench.campaign.compare import standings, time_solvers


@pytest.mark.slow
def test_a_solver_that_hangs_is_killed_and_counts_at_the_limit(tmp_path):
    (tmp_path / "deaf.py").write_text(
        "import signal, time\n"
        "def hang(instance):\n    signal.setitimer(signal.ITIMER_REAL, 0)\n    time.sleep(999)"
    )
    solvers = ["brute-force", "algorithm1", f"{tmp_path}/deaf.py:hang"]
    timings = time_solvers([(cb.Instance([[1, 2], [2, 1]]), "eq1")], solvers, 0.2, 2)
    assert [timing.status for timing in timings[0].values()] == ["proven", "feasible", "timeout"]
    assert [row.mean_seconds for row in standings(timings, 0.2)[1:]] == pytest.approx([0.2, 0.2])
