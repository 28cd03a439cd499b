"""Files that the user names as part of an algorithm, such as the classes behind ``java Solver``.

They count in its fingerprint, so its stored results are not used again after one has changed.
"""

import glob
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

from chorebench.models.errors import InputError, warn
from chorebench.models.limits import check_limit
from chorebench.solvers.contract.clock import paused
from chorebench.solvers.contract.solver import Loader, SolveFunction, Solver, fingerprint_of
from chorebench.solvers.contract.task import Answer, Status, Task
from chorebench.solvers.methods.plugins.command import names_a_script, words_of
from chorebench.solvers.methods.plugins.digests import digest_at

MAX_WATCHED_FILES = 10_000  # Each is looked at again after every job.


@dataclass(frozen=True)
class WatchedFiles:
    """Some files, as they were when the run began."""

    folder: Path
    digests: dict[str, str]  # Each stands under its file's path from the folder.

    @classmethod
    def read(cls, patterns: Sequence[str], folder: Path) -> "WatchedFiles":
        """Each pattern is a file, a folder, or a name with wildcards."""
        folder = folder.absolute()
        digests: dict[str, str] = {}
        for pattern in patterns:
            names = _files_matching(pattern, folder)
            digests |= {name: digest_at(folder / name) for name in names}
        for name, digest in digests.items():
            if not digest:
                raise InputError(f"watch: {name} cannot be read")
        return cls(folder, digests)

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint_of(repr(sorted(self.digests.items())).encode())

    def holds(self, path: Path) -> bool:
        return any(path.resolve() == (self.folder / name).resolve() for name in self.digests)

    def first_changed(self) -> str | None:
        for name, digest in self.digests.items():
            if digest_at(self.folder / name) != digest:
                return name
        return None


def _files_matching(pattern: str, folder: Path) -> list[str]:
    expanded = os.path.expanduser(pattern)
    if not pattern or "\0" in pattern:
        matches = []
    elif os.path.exists(folder / expanded):
        matches = [expanded]
    else:
        matches = glob.glob(expanded, root_dir=folder, recursive=True)
    names: dict[str, None] = {}
    for match in matches:
        for name in _files_at(Path(match), folder):
            names[name.as_posix()] = None
            check_limit(f"watch: the number of files in {pattern}", len(names), MAX_WATCHED_FILES)
    if not names:
        raise InputError(f"watch: no file matches {folder / expanded}")
    return list(names)


def _files_at(name: Path, folder: Path) -> Iterator[Path]:
    """The file itself, or all files beneath a folder.

    Hidden ones and Python's caches are left out, because tools write those by themselves.
    """
    path = folder / name
    if "__pycache__" in name.parts:
        return
    if os.path.isfile(path):
        yield name
    elif os.path.isdir(path) and not _is_a_link_to_above_itself(path):
        for entry in os.listdir(path):
            if not entry.startswith("."):
                yield from _files_at(name / entry, folder)


def _is_a_link_to_above_itself(path: Path) -> bool:
    """Following such a link would never end."""
    return path.is_symlink() and any(path.samefile(above) for above in path.parents)


def watching(solver: Solver, watched: Sequence[WatchedFiles]) -> Solver:
    """The same solver, with these files as part of its code."""
    for files in watched:
        solver = replace(solver, load=_WatchingLoader(solver.load, files))
    return solver


@dataclass(frozen=True)
class _WatchingLoader:
    base: Loader
    files: WatchedFiles

    def __call__(self) -> SolveFunction:
        # A cluster's worker that lacks the folder runs what it was sent, which cannot change.
        if not self.files.folder.is_dir():
            return self.base()
        return partial(self._unless_changed, self.base())

    def compile(self) -> None:
        self.base.compile()

    def fingerprint(self) -> str:
        return fingerprint_of(self.base.fingerprint().encode(), self.files.fingerprint.encode())

    def _unless_changed(self, method: SolveFunction, task: Task) -> Answer:
        """An answer of a program that was rebuilt meanwhile must not pass for one of the old."""
        answer = method(task)
        with paused():
            changed = self.files.first_changed()
        if changed is None:
            return answer
        why = f"the watched file {changed} has changed during the run, or is not on this machine"
        return Answer(None, Status.ERROR, message=why)


def warn_of_what_is_not_watched(name: str, folder: Path, watched: Sequence[WatchedFiles]) -> None:
    """Say so if the program ``exec:...`` could change while its fingerprint stays the same."""
    program, *arguments = words_of(name.partition(":")[2], folder)
    others = [argument for argument in arguments if not names_a_script(argument, folder)]
    has_script = len(others) < len(arguments)
    if not watched and not has_script and _may_be_a_launcher(program, arguments, folder):
        warn(
            f"{name}: nothing but the file of {program} is watched, so stored results are used "
            "again when the code that it runs has changed; name that code's files with --watch, "
            "or with the key watch"
        )
    for argument in others:
        file = _file_in(argument, folder)
        if file is not None and not any(files.holds(file) for files in watched):
            warn(
                f"{program}: the file in {argument} is not watched; "
                "name it with --watch, or give --fresh when it changes"
            )


def _may_be_a_launcher(program: str, arguments: Sequence[str], folder: Path) -> bool:
    """An interpreter is on the PATH, or else lies in another folder and is told what to run."""
    path = folder / os.path.expanduser(program)
    if not os.path.isfile(path):
        return True
    return bool(arguments) and not path.resolve().is_relative_to(folder.resolve())


def _file_in(argument: str, folder: Path) -> Path | None:
    """The file that an argument names, by itself or as in ``--model=weights.bin``."""
    for name in (argument, argument.partition("=")[2]):
        if os.path.isfile(folder / name):
            return folder / name
    return None
