"""A user's program as a solver. It reads an instance, and prints the owner of each item."""

import errno
import os
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from chorebench.models.errors import InputError, located
from chorebench.models.kinds import KINDS
from chorebench.solvers.contract.solver import SolveFunction, Solver, any_criterion
from chorebench.solvers.contract.task import FAILED, Answer, Status, Task, unfinished
from chorebench.solvers.methods.plugins.command import Command, LocalCommand, words_of
from chorebench.solvers.methods.plugins.killing import how_it_ended
from chorebench.solvers.methods.plugins.plain_text import owner_in, table_text
from chorebench.solvers.methods.plugins.program_input import arguments_for, json_for, variables_for
from chorebench.solvers.methods.plugins.subprocesses import Ending, Invocation, run_program

_PREFIX_BY_INPUT = {"text": "exec:", "json": "exec-json:"}
_MOST_OUTPUT_BYTES = 1 << 20
_MORE_OUTPUT_BYTES_AN_ITEM = 32
_LOG_BYTES_OF_A_FAILURE = 4_000  # They are stored with its row, and shown in the report.
_WHY_IT_CANNOT_START = {
    errno.ENOENT: "its interpreter is missing, or its first line ends as on Windows",
    errno.ENOEXEC: "it is not built for this machine, or is a script with no #! line",
}


def is_program(name: object) -> bool:
    return isinstance(name, str) and name.startswith(tuple(_PREFIX_BY_INPUT.values()))


def user_program(name: str, folder: Path) -> Solver:
    _, _, command_line = name.partition(":")
    reads_json = name.startswith(_PREFIX_BY_INPUT["json"])
    with located(name):
        if os.name != "posix":
            raise InputError("programs can be run on POSIX systems only, such as Linux")
        command = Command.read(words_of(command_line, folder), folder)
    return Solver(
        name,
        "a user's program",
        ProgramLoader(command, reads_json),
        any_criterion,
        honours=None if reads_json else (),  # The plain text has no place for rules.
        kinds=tuple(KINDS),
        takes_seed=True,
        by_user=True,
        starts_programs=True,
    )


def spelled_out(name: str, args: Sequence[str], form: str | None, folder: Path) -> str:
    """A campaign's ``use``, ``args`` and ``input`` as the one name that a command line gives."""
    own_prefix, colon, command_line = name.partition(":")
    with located(name):
        words = [*words_of(command_line, folder), *args]
    prefix = _PREFIX_BY_INPUT[form] if form else own_prefix + colon
    return prefix + shlex.join(words)


@dataclass(frozen=True)
class ProgramLoader:
    command: Command
    reads_json: bool

    def __call__(self) -> SolveFunction:
        return self._allocate

    def compile(self) -> None:
        """A program comes compiled."""

    def fingerprint(self) -> str:
        form_of_input = "j" if self.reads_json else ""
        return self.command.fingerprint + form_of_input

    def _allocate(self, task: Task) -> Answer:
        most_output = _MOST_OUTPUT_BYTES + _MORE_OUTPUT_BYTES_AN_ITEM * task.instance.m
        try:
            with self.command.on_this_machine() as command:
                ending = run_program(self._invocation(command, task), task.clock, most_output)
        except (OSError, ValueError) as error:
            cause = _WHY_IT_CANNOT_START.get(getattr(error, "errno", 0), error)
            return Answer(None, Status.ERROR, message=f"the program cannot be started: {cause}")
        answer = _answer_of(ending, task, most_output)
        if command.uses_copies and answer.status in FAILED:
            answer.message += "; it ran from a copy, as its file has changed or is not here"
        return answer

    def _invocation(self, command: LocalCommand, task: Task) -> Invocation:
        text = json_for(task) if self.reads_json else table_text(task.instance)
        return Invocation(
            words=command.words + arguments_for(task),
            folder=command.folder,
            variables=variables_for(task),
            standard_input=text.encode(),
        )


def _answer_of(ending: Ending, task: Task, most_output: int) -> Answer:
    if len(ending.output) > most_output:
        why = f"the program was stopped after printing {most_output:,} bytes; log to standard error"
        return _failure(why, ending)
    if ending.status is not None and ending.status != 0:
        return _failure(f"the program ended with {how_it_ended(ending.status)}", ending)
    print(ending.log.text(), end="", file=sys.stderr)
    if ending.status is None:
        return unfinished(None)
    try:
        return Answer(owner_in(ending.output.decode("utf-8-sig", "replace"), task.instance))
    except InputError as error:
        return Answer(None, Status.INVALID, message=str(error))


def _failure(why: str, ending: Ending) -> Answer:
    log = ending.log.text(_LOG_BYTES_OF_A_FAILURE)
    return Answer(None, Status.ERROR, message=why, traceback=log if log.strip() else "")
