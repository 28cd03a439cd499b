"""`worst-case --exact` proves nothing of a function that may answer otherwise in another run."""

import re
import runpy
import textwrap
from operator import itemgetter
from pathlib import Path

import pytest

import chorebench as cb
from support import FAULTS

pytest.importorskip("z3")

SAFE, UNSAFE = itemgetter("SAFE", "UNSAFE")(
    runpy.run_path(str(Path(__file__).with_name("idioms.py")))
)


def verdict_beside(step):
    """With two items, one each is EF1 whatever the step does."""

    def one_each(instance):
        step(instance)
        return [0, 1]

    return cb.worst_case("ef1", 2, 2, one_each, exact=True)


@pytest.mark.parametrize("name", SAFE)
def test_ordinary_code_is_proven(name):
    found = verdict_beside(SAFE[name])
    assert found.status == "proven", found.message or found.counterexample


@pytest.mark.parametrize("name", UNSAFE)
@pytest.mark.filterwarnings("ignore:.where. used without")
def test_what_is_not_known_to_be_safe_is_named(name):
    step, reason = UNSAFE[name]
    found = verdict_beside(step)
    assert found.status == "open" and reason in found.message
    assert re.search(r"\.py, line \d+: ", found.message)


@pytest.mark.parametrize("name", ["unpacked", "comprehension"])
def test_the_order_of_a_set_of_names_is_never_proven(name):
    """Which of the two verdicts it is depends on this process's own order."""
    found = cb.worst_case("ef1", 2, 3, f"{FAULTS / 'sets.py'}:{name}", exact=True)
    assert found.status == "counterexample" or "into a set" in found.message


ONCE = """
X, IS_READY = [], False
def prepare():
    global IS_READY
    if not IS_READY:
        X.append({})
    IS_READY = True
prepare()
"""
IN_A_CLOSURE = """
def make():
    value = 0
    def put(new):
        nonlocal value
        value = new
    return put, lambda: value
put, X = make()
put({})
"""
SETTINGS = """
LIMIT, OPTIONS = 0, {}
def configure(limit):
    global LIMIT
    LIMIT = limit
def read():
    return LIMIT, OPTIONS
"""


def verdict_on_file(folder, top_level, helper="", use="X"):
    """The file's function uses the global X, which its top level makes."""
    module = f"helper_of_{re.sub(r'[^a-z0-9]', '_', folder.name.lower())}"
    (folder / f"{module}.py").write_text(helper)
    imports = "import os, random, sys, time\nimport chorebench as cb\n"
    header = "\n@cb.algorithm('ef1')\ndef f(instance: cb.Instance) -> list[int]:\n"
    function = f"{header} {use}\n return [0, 1]\n"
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
        ("X = []\ndef fill():\n if not X: X.append(random.random())\nfill()", "at random"),
        (ONCE.format("random.random()"), "at random"),
        ("X = []\nALIAS = X\nALIAS.append(time.time())", "clock"),
        ("X = [0, 1]\nCONFIG = {'order': X}\nrandom.shuffle(CONFIG['order'])", "at random"),
        ("X = [[0, 1]]\nROW = X[0]\nrandom.shuffle(ROW)", "at random"),
        ("X = {}\nclass Setup:\n def __init__(self): X[0] = os.getpid()\nSetup()", "os.getpid"),
        ("X = []\ndef fill(k): X.append(time.time())\nlist(map(fill, [0]))", "clock"),
        ("X = 1\nglobals().update(X=time.time())", "uses globals"),
        (IN_A_CLOSURE.format("time.time()"), "clock"),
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
        "def load():\n global X\n X = 3\nload()",
        "@cb.algorithm('ef1')\ndef X(instance): return [0]\nprint(X(cb.Instance([[1]])))",
        ONCE.format("3"),
        IN_A_CLOSURE.format("3"),
        "from fractions import Fraction as X\nUNUSED = X(os.getpid())",
        "ROWS = [1]\ndef X(): return ROWS\nNAMES = [name for name in globals() if os.sep in name]",
    ],
)
def test_a_global_that_each_process_makes_alike(top_level, tmp_path):
    found = verdict_on_file(tmp_path, top_level, helper="X = (1, 2)")
    assert found.status == "proven", found.message


@pytest.mark.parametrize(
    "change",
    [
        "helper.LIMIT = {}",
        "helper.OPTIONS['limit'] = {}",
        "helper.configure({})",
        "from helper import configure\nconfigure({})",
        "def prepare():\n import helper\n helper.configure({})\nprepare()",
    ],
)
@pytest.mark.parametrize(("value", "status"), [("3", "proven"), ("time.time()", "open")])
def test_a_global_that_another_module_changes(change, value, status, tmp_path):
    top_level = f"import helper\nfrom helper import read as X\n{change.format(value)}"
    found = verdict_on_file(tmp_path, top_level, SETTINGS, use="X()")
    assert found.status == status, found.message
    assert status == "proven" or "clock" in found.message


def test_a_proof_names_its_epsilon():
    found = cb.worst_case("ef1", 2, 2, lambda instance, epsilon: [0, 1], epsilon=0.25, exact=True)
    assert found.status == "proven" and "with epsilon = 1/4" in found.message


def test_the_defaults_of_the_function_itself_are_checked(tmp_path):
    text = "def f(instance, order=list({'a', 'b'})):\n return [0, 1]"
    (tmp_path / "mine.py").write_text(text)
    found = cb.worst_case("ef1", 2, 2, f"{tmp_path / 'mine.py'}:f", exact=True)
    assert found.status == "open" and "into a set" in found.message
