"""Every example runs and prints what is shown, and every public name is documented."""

import dataclasses
import doctest
import importlib
import inspect
import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import warnings

import pytest
from typer.main import get_command

import chorebench as cb
from chorebench.cli import application
from support import ROOT, cli

PAGES = [ROOT / "README.md", ROOT / "results" / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(
    r'^```(python|console|toml|text|json)(?: title="(.*?)")?\n(.*?)^```', re.M | re.S
)
REFERENCE = runpy.run_path(str(ROOT / "docs" / "site" / "reference.py"))
PUBLIC = [getattr(cb, name) for name in cb.__all__]


def examples_in(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for block in found if block[0] in ("python", "console") or block[1]]


def run_command(command):
    program, *arguments = shlex.split(command)
    if program == "chorebench":
        status, out, err = cli(*arguments)
        return status, err + out
    words = [sys.executable if program == "python" else program, *arguments]
    done = subprocess.run(words, capture_output=True, text=True)
    return done.returncode, done.stderr + done.stdout


@pytest.mark.parametrize("page", list(filter(examples_in, PAGES)), ids=lambda page: page.name)
@pytest.mark.slow
def test_examples_print_what_the_manual_shows(page, tmp_path, monkeypatch):
    """A block with a title is a file. Of a command's output, the lines that are shown must come."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "__main__"}
    for language, title, text in examples_in(page):
        if title:
            (tmp_path / title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, scope)
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
            status, out = run_command(command)
            assert bool(status) == bool(re.search("^(counterexample|error):", shown, re.M)), out
            printed = iter(out.splitlines())
            assert all(line in printed for line in shown.splitlines() if line != "..."), out


@pytest.mark.parametrize("thing", PUBLIC, ids=cb.__all__)
@pytest.mark.slow
def test_examples_in_docstrings(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), {"cb": cb}, "", None, 0)
    with warnings.catch_warnings():
        failed, tried = doctest.DocTestRunner().run(test)
    assert tried and not failed


def section(thing, *titles):
    text = inspect.cleandoc(thing.__doc__ or "") + "\n"
    return "".join(re.findall(rf"^(?:{'|'.join(titles)}):\n((?:    .*\n)+)", text, re.MULTILINE))


def undocumented(thing):
    """The parts of a function or class that its docstring leaves out."""
    if inspect.isclass(thing) and issubclass(thing, Exception):
        parts = []
    elif dataclasses.is_dataclass(thing) or not inspect.isclass(thing) or "__init__" in vars(thing):
        parts = [name for name in inspect.signature(thing).parameters if name != "self"]
    else:
        parts = getattr(thing, "_fields", None) or thing.__members__
    named = re.findall(r"^    \**(\w+).*?: \S", section(thing, "Args", "Attributes"), re.MULTILINE)
    missing = [part for part in parts if part not in named]
    missing += [] if thing.__doc__ else ["what it does"]
    if thing in PUBLIC:
        missing += [] if section(thing, "Examples") else ["an example"]
        returns = inspect.isfunction(thing) and thing.__annotations__["return"] is not None
        missing += ["what it returns"] if returns and not section(thing, "Returns") else []
    for name, member in vars(thing).items() if thing in PUBLIC and inspect.isclass(thing) else ():
        if name[0] != "_" and inspect.isfunction(member):
            missing += [f"{name}: {part}" for part in undocumented(member)]
        elif name[0] != "_" and "property" in type(member).__name__ and not member.__doc__:
            missing.append(name)
    return missing


def test_every_public_name_and_parameter_is_documented():
    things = (*PUBLIC, *REFERENCE["RETURNED"])
    assert {each.__name__: parts for each in things if (parts := undocumented(each))} == {}
    assert sorted(" ".join(REFERENCE["TOPICS"].values()).split()) == sorted(cb.__all__)


def test_a_parameter_that_is_left_out_is_noticed(monkeypatch):
    monkeypatch.setattr(cb.solve, "__doc__", cb.solve.__doc__.replace("time_limit:", "limit:"))
    assert undocumented(cb.solve) == ["time_limit"]


def test_every_command_and_flag_has_help():
    for name, command in get_command(application([], whole=True)).commands.items():
        assert "Example:" in command.help and all(each.help for each in command.params), name


def test_the_campaign_file_of_the_manual_can_be_run(tmp_path):
    text = (ROOT / "docs" / "campaigns.md").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(next(b for k, _, b in BLOCK.findall(text) if k == "toml"))
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "flat.csv").write_text("1,2\n2,1\n4,5\n")
    status, _, err = cli("run", tmp_path / "study.toml", "--out", tmp_path / "out", "--dry-run")
    assert (status, err) == (0, "")


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_published_worst_cases_have_their_gaps():
    text = (ROOT / "docs" / "worst-case.md").read_text(encoding="utf-8")
    rows = re.findall(r"\| `(\S+)` \| \d \| 1 \| (\S+) \| `(\S+)` \|", text)
    assert len(rows) == 8
    for algorithm, gap, costs in rows:
        fairness = "eq1" if algorithm == "algorithm1" else "ef1"
        found, best = (cb.solve(json.loads(costs), fairness, s) for s in (algorithm, "search"))
        assert f"{float(found.social_cost - best.social_cost):.4f}" == gap


def test_the_findings_follow_from_the_committed_tables(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "results")
    for path, text in importlib.import_module("findings").pages().items():
        assert text == path.read_text(encoding="utf-8")
