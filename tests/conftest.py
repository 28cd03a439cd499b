import pytest
from hypothesis import HealthCheck, settings

import chorebench as cb

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def campaign(tmp_path):
    path = tmp_path / "campaign.toml"
    path.write_text(
        'seed = 4\n[[instances]]\nfamily = "skewed"\nagents = [2, 3]\nitems = 5\ncount = 3'
    )
    return path


@pytest.fixture
def slow_campaign(tmp_path):
    """About two seconds of work, with an algorithm in a file that imports its neighbour."""
    (tmp_path / "pause.py").write_text("import time\ndef pause(): time.sleep(0.02)")
    (tmp_path / "mine.py").write_text(
        "import chorebench as cb\nfrom pause import pause\n"
        "def allocate(instance):\n"
        "    pause()\n    return cb.solve(instance, 'eq1', 'algorithm1-ratio').owner"
    )
    path = tmp_path / "slow.toml"
    path.write_text(
        'fairness = "eq1"\nreference = "brute-force"\n'
        'algorithms = ["mine.py:allocate", "algorithm1"]\n'
        '[[instances]]\nfamily = "uniform"\nagents = 2\nitems = 6\ncount = 120'
    )
    return path


@pytest.fixture
def uncompiled():
    """Entry points run as plain Python, which sees changed constants and checks every index."""
    from chorebench.solvers.methods.kernels.compiling import interpreting

    usual = interpreting.set(True)
    yield
    interpreting.reset(usual)


@pytest.fixture
def read(tmp_path):
    def read(text, name="costs.csv", saved_as="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(saved_as))
        return cb.read_instances(tmp_path / name, **options)

    return read
