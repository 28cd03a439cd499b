"""A folder of allocations that were made elsewhere, in the form of a solver.

A file is named after its instance and criterion, as ``NAME.eq1.txt``; ``NAME.txt`` is for any.
"""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from chorebench.bench.files.allocation import allocation_in
from chorebench.bench.files.text import read_bytes
from chorebench.models.errors import InputError, located, warn
from chorebench.models.kinds import KINDS
from chorebench.solvers.fairness import find_criterion
from chorebench.solvers.solver import Method, Named, Solver, any_criterion, fingerprint_of
from chorebench.solvers.task import Answer, Status, Task, unfinished

PREFIX, ENDINGS = "answers:", (".txt", ".sol", ".out", ".csv", ".json", ".xlsx")


@dataclass(frozen=True)
class Answers:
    files: dict[str, tuple[str, bytes]]  # the name and the content of each, by its stem

    def __call__(self) -> Method:
        return self._allocate

    def compile(self) -> None:
        """There is nothing to compile."""

    def fingerprint(self) -> str:
        return fingerprint_of(repr(self.files).encode())

    def _allocate(self, task: Task) -> Answer:
        stems = f"{task.instance.name}.{task.criterion.name}", task.instance.name
        if (found := self.files.get(stems[0]) or self.files.get(stems[1])) is None:
            return unfinished(None, why=f"there is no file {stems[0]}.txt")
        try:
            return Answer(allocation_in(found[1], Path(found[0]), task.instance))
        except InputError as error:
            return Answer(None, Status.INVALID, message=f"{found[0]}: {error}")

    def check_names(self, instances: Collection[str], criteria: Collection[str]) -> None:
        """A misspelt name must not pass for a missing answer."""
        stray = [
            name
            for stem, (name, _) in self.files.items()
            if stem not in instances and _instance_of(stem, criteria) not in instances
        ]
        example = f"{next(iter(instances))}.{next(iter(criteria))}.txt"
        if len(stray) == len(self.files):
            raise InputError(f"no file is named after an instance, as {example} would be")
        if stray:
            more = f" and {len(stray) - 1:,} more" * (len(stray) > 1)
            warn(f"no instance is named as the answer {stray[0]}{more}; they look like {example}")


def answers_in(given: str, start: Path, criteria: Collection[str]) -> Solver:
    """``start`` is the folder that ``given`` is relative to, and ``criteria`` the campaign's."""
    folder, files = start / Path(given).expanduser(), dict[str, tuple[str, bytes]]()
    with located(given):
        if not folder.is_dir():
            raise InputError("there is no such folder")
        for path in sorted(folder.iterdir()):
            if path.suffix.lower() in ENDINGS and not path.name.startswith(".") and path.is_file():
                if path.stem in files:
                    raise InputError(f"{files[path.stem][0]} and {path.name} answer one problem")
                with located(path.name):
                    files[path.stem] = path.name, read_bytes(path)
        if not files:
            raise InputError(f"it holds no answers; their endings are {' '.join(ENDINGS)}")
    named = [stem.removeprefix(_instance_of(stem, criteria))[1:] for stem in files]
    return Solver(
        PREFIX + str(Path(given)),
        "allocations that were made elsewhere",
        Answers(files),
        Named(tuple(dict.fromkeys(named))) if all(named) else any_criterion,
        honours=None,
        kinds=tuple(KINDS),
        by_user=True,
    )


def _instance_of(stem: str, criteria: Collection[str]) -> str:
    """The stem without the criterion at its end, if it has one."""
    if own := next((name for name in criteria if stem.endswith(f".{name}")), None):
        return stem.removesuffix(f".{own}")
    rest, dot, last = stem.rpartition(".")
    try:  # a name with a colon would load a user's file
        return rest if dot and ":" not in last and find_criterion(last).name == last else stem
    except InputError:
        return stem
