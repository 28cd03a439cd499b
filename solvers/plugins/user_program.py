"""A user's program as a solver. It reads an instance, and prints the owner of each item."""

import errno
import json
import os
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from chorebench.models.errors import InputError, located
from chorebench.models.kinds import KINDS
from chorebench.solvers.plugins.command import Command, words_of
from chorebench.solvers.plugins.plain_text import owner_in, table_text, whole_table
from chorebench.solvers.plugins.subprocesses import Ending, how_it_ended, run_program
from chorebench.solvers.solver import Method, Solver, any_criterion
from chorebench.solvers.task import FAILED, Answer, Status, Task, unfinished

PREFIXES = {"text": "exec:", "json": "exec-json:"}  # by the form of the input
MOST_OUTPUT, MORE_AN_ITEM = 1 << 20, 32  # bytes
_HINTS = {
    errno.ENOENT: "its interpreter is missing, or its first line ends as on Windows",
    errno.ENOEXEC: "it is not built for this machine, or is a script with no #! line",
}


@dataclass(frozen=True)
class Program:
    command: Command
    reads_json: bool

    def __call__(self) -> Method:
        return self._allocate

    def compile(self) -> None:
        """It comes compiled."""

    def fingerprint(self) -> str:
        return self.command.fingerprint + "j" * self.reads_json

    def _allocate(self, task: Task) -> Answer:
        instance, most = task.instance, MOST_OUTPUT + MORE_AN_ITEM * task.instance.m
        facts = {
            "fairness": task.criterion.name,
            "kind": instance.kind,
            "seed": task.seed or 0,
            "time_limit": task.clock.limit if task.clock.limit < float("inf") else None,
        }
        given = _as_json(task, facts) if self.reads_json else table_text(instance)
        variables = {f"CHOREBENCH_{k.upper()}": _word(v) for k, v in facts.items() if v is not None}
        params = [f"{key}={_word(value)}" for key, value in (task.params or {}).items()]
        try:
            with self.command.at_hand() as (words, folder, is_copy):
                ending = run_program(
                    words + params, given.encode(), folder, variables, task.clock, most
                )
        except (OSError, ValueError) as error:
            cause = _HINTS.get(getattr(error, "errno", 0)) or error
            return Answer(None, Status.ERROR, message=f"the program cannot be started: {cause}")
        answer = _answer_of(ending, task, most)
        if is_copy and answer.status in FAILED:
            answer.message += "; it ran from a copy, as its file has changed or is not here"
        return answer


def _word(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _as_json(task: Task, facts: dict[str, Any]) -> str:
    """Each copy of an item has a column, and the rules count in columns, as the answer does."""
    instance = task.instance
    record = {
        "name": instance.name,
        **facts,
        "normalise": instance.normalise,
        "agents": instance.agents,
        "items": instance.items,
        "costs": whole_table(instance),
        "rules": {name: getattr(instance, name, own) for name, own in instance.rules.items()},
    }
    if record["rules"].pop("copies", None):
        record["rules"]["groups"] = instance.groups
    return json.dumps(record) + "\n"


def _answer_of(ending: Ending, task: Task, most: int) -> Answer:
    said = ending.errors.decode(errors="replace")
    if len(ending.output) > most:
        why = f"the program was stopped after printing {most:,} bytes; log to standard error"
        return Answer(None, Status.ERROR, message=why, traceback=said)
    if ending.status:
        why = f"the program ended with {how_it_ended(ending.status)}"
        return Answer(None, Status.ERROR, message=why, traceback=said if said.strip() else "")
    print(said, end="", file=sys.stderr)
    if ending.status is None:
        return unfinished(None)
    try:
        return Answer(owner_in(ending.output.decode("utf-8-sig", "replace"), task.instance))
    except InputError as error:
        return Answer(None, Status.INVALID, message=str(error))


def is_program(name: object) -> bool:
    return isinstance(name, str) and name.startswith(tuple(PREFIXES.values()))


def spelled_out(name: str, args: Sequence[str], form: str | None, folder: Path) -> str:
    """A campaign's ``use``, ``args`` and ``input`` as the one name that a command line gives."""
    prefix, _, text = name.partition(":")
    with located(name):
        words = [*words_of(text, folder), *args]
    return (PREFIXES[form] if form else f"{prefix}:") + shlex.join(words)


def user_program(name: str, folder: Path) -> Solver:
    text, reads_json = name.partition(":")[2], name.startswith(PREFIXES["json"])
    with located(name):
        if os.name != "posix":
            raise InputError("programs can be run on POSIX systems only, such as Linux")
        command = Command.read(words_of(text, folder), folder)
    return Solver(
        name,
        "a user's program",
        Program(command, reads_json),
        any_criterion,
        honours=None if reads_json else (),  # the plain text has no place for rules
        kinds=tuple(KINDS),
        takes_seed=True,
        by_user=True,
        starts_programs=True,
    )
