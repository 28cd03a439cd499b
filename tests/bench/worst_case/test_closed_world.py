"""`worst-case --exact` proves nothing of a function that may answer otherwise in another run."""

import re
import runpy
import textwrap
from pathlib import Path

import pytest

import chorebench as cb
from support import FAULTS

pytest.importorskip("z3")

IDIOMS = runpy.run_path(str(Path(__file__).with_name("idioms.py")))


def verdict_beside(step):
    """With two items, one each is EF1 whatever the step does."""

    def one_each(instance):
        step(instance)
        return [0, 1]

    return cb.worst_case("ef1", 2, 2, one_each, exact=True)


@pytest.mark.parametrize("name", IDIOMS["SAFE"])
def test_ordinary_code_is_proven(name):
    found = verdict_beside(IDIOMS["SAFE"][name])
    assert found.status == "proven", found.message or found.counterexample


@pytest.mark.parametrize("name", IDIOMS["UNSAFE"])
@pytest.mark.filterwarnings("ignore:.where. used without")
def test_what_is_not_known_to_be_safe_is_named(name):
    step, reason = IDIOMS["UNSAFE"][name]
    found = verdict_beside(step)
    assert found.status == "open" and reason in found.message
    assert re.search(r"\.py, line \d+: ", found.message)


@pytest.mark.parametrize("name", ["unpacked", "comprehension"])
def test_the_order_of_a_set_of_names_is_never_proven(name):
    """Which of the two verdicts it is depends on this process's own order."""
    found = cb.worst_case("ef1", 2, 3, f"{FAULTS / 'sets.py'}:{name}", exact=True)
    assert found.status == "counterexample" or "into a set" in found.message


def verdict_on_file(folder, top_level, helper=""):
    """The file's function reads the global X, which its top level makes."""
    module = f"helper_of_{re.sub(r'[^a-z0-9]', '_', folder.name.lower())}"
    (folder / f"{module}.py").write_text(helper)
    imports = "import os, random, sys, time\nimport chorebench as cb\n"
    function = (
        "\n@cb.algorithm('ef1')\ndef f(instance: cb.Instance) -> list[int]:\n X\n return [0, 1]\n"
    )
    text = imports + textwrap.dedent(top_level).replace("helper", module) + function
    (folder / "mine.py").write_text(text)
    return cb.worst_case("ef1", 2, 2, f"{folder / 'mine.py'}:f", exact=True)


@pytest.mark.parametrize(
    ("top_level", "reason"),
    [
        ("X = list({'a', 'b'})", "into a set"),
        ("X = os.environ.get('MODE', 'first')", "os.environ"),
        ("X = min if os.getenv('MODE') else max", "os.getenv"),
        ("STARTED = time.time()\nX = int(STARTED) % 2", "clock"),
        ("X = [0, 1]\nrandom.shuffle(X)", "at random"),
        ("X = []\ndef fill():\n X.append(random.random())\nfill()", "at random"),
        ("def load():\n global X\n X = id(load)\nload()", "uses id"),
        ("X = len(open(__file__).read())", "uses open"),
        ("def X(first=hash('a') % 2): pass", "uses hash"),
        ("class X:\n first = random.randrange(2)", "at random"),
        ("class X: pass\nX.first = os.getpid()", "os.getpid"),
        ("from sys import argv as X", "sys.argv"),
        ("from helper import X", "at random"),
        ("from helper import *", "at random"),
    ],
)
def test_a_global_that_each_process_makes_differently(top_level, reason, tmp_path):
    found = verdict_on_file(tmp_path, top_level, helper="import random\nX = random.random()")
    assert found.status == "open" and reason in found.message


@pytest.mark.parametrize(
    "top_level",
    [
        "STARTED = time.time()\nsys.path.append('.')\nX = 3\nprint(X, STARTED)",
        "X, NAMES = [k * k for k in range(3)], {'a', 'b'}",
        "X = random.Random(0).sample(range(9), 3)\nif __name__ == '__main__':\n X = input()",
        "X = {}\ndef register(f):\n X[f.__name__] = f\n return f\n@register\ndef g(): pass",
        "from helper import *",
    ],
)
def test_a_global_that_each_process_makes_alike(top_level, tmp_path):
    found = verdict_on_file(tmp_path, top_level, helper="X = (1, 2)")
    assert found.status == "proven", found.message


def test_the_defaults_of_the_function_itself_are_checked(tmp_path):
    text = "def f(instance, order=list({'a', 'b'})):\n return [0, 1]"
    (tmp_path / "mine.py").write_text(text)
    found = cb.worst_case("ef1", 2, 2, f"{tmp_path / 'mine.py'}:f", exact=True)
    assert found.status == "open" and "into a set" in found.message
