"""A folder of allocations that were made elsewhere, in the form of a solver.

A file is named after its instance and criterion, as ``NAME.eq1.txt``; ``NAME.txt`` is for any.
"""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from chorebench.bench.files.allocation import allocation_in
from chorebench.bench.files.read import READERS
from chorebench.bench.files.text import decoded, read_bytes
from chorebench.models.criteria import CRITERIA
from chorebench.models.errors import InputError, located, warn
from chorebench.models.kinds import KINDS
from chorebench.solvers.contract.solver import Named, SolveFunction, Solver, fingerprint_of
from chorebench.solvers.contract.task import Answer, Status, Task, unfinished
from chorebench.solvers.methods.plugins.plain_text import owner_in

PREFIX = "answers:"
PLAIN = ".txt", ".sol", ".out"  # read as a program's output is
ENDINGS = *PLAIN, ".csv", ".json", ".xlsx"


class File(NamedTuple):
    name: str
    content: bytes


@dataclass(frozen=True)
class Answers:
    files: dict[tuple[str, str], File]  # by instance and criterion
    digest: str

    def __call__(self) -> SolveFunction:
        return self._allocate

    def compile(self) -> None:
        """There is nothing to compile."""

    def fingerprint(self) -> str:
        return self.digest

    def _allocate(self, task: Task) -> Answer:
        problem = task.instance.name, task.criterion.name
        if (file := self.files.get(problem)) is None:
            return unfinished(None, why=f"there is no file {answer_name(*problem)}")
        try:
            if (path := Path(file.name)).suffix.lower() in PLAIN:
                return Answer(owner_in(decoded(file.content, file.name), task.instance))
            return Answer(allocation_in(file.content, path, task.instance))
        except InputError as error:
            return Answer(None, Status.INVALID, message=f"{file.name}: {error}")


def file_stem(instance: str) -> str:
    """A name such as ``epsilon=1/20`` must not lead into a folder."""
    return instance.replace("/", "_").replace("\\", "_")


def answer_name(instance: str, fairness: str) -> str:
    return f"{file_stem(instance)}.{fairness}.txt"


def name_of_answers(given: str) -> str:
    return PREFIX + str(Path(given))


def answers_in(
    given: str, start: Path, instances: Mapping[str, Hashable], criteria: Collection[str]
) -> Solver:
    """``given`` is relative to ``start``. ``instances`` has a key for the content of each name."""
    with located(given):
        by_stem, stems = _files_in(start / Path(given).expanduser()), _stems_of(instances)
        files = {
            (name, fairness): file
            for stem, name in stems.items()
            for fairness in criteria
            if (file := _file_for(stem, fairness, by_stem, stems))
        }
        _check_that_all_are_used(by_stem, files, stems, criteria)
        answered = tuple(dict.fromkeys(fairness for _, fairness in files))
        _check_equal_instances(files, instances, answered)
    # Results are stored by an instance's content, so which name stands for which content counts.
    load = Answers(files, fingerprint_of(repr((files, instances)).encode()))
    return Solver(
        name_of_answers(given),
        "allocations that were made elsewhere",
        load,
        Named(answered),
        honours=None,
        kinds=tuple(KINDS),
        by_user=True,
    )


def _files_in(folder: Path) -> dict[str, File]:
    if not folder.is_dir():
        raise InputError("there is no such folder")
    files: dict[str, File] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in ENDINGS and not path.name.startswith(".") and path.is_file():
            if path.stem in files:
                raise InputError(f"{files[path.stem].name} and {path.name} answer one problem")
            with located(path.name):
                files[path.stem] = File(path.name, read_bytes(path))
    if not files:
        raise InputError(f"it holds no answers; their endings are {' '.join(ENDINGS)}")
    return files


def _stems_of(instances: Collection[str]) -> dict[str, str]:
    """The instance that each stem stands for."""
    stems: dict[str, str] = {}
    for name in instances:
        if (first := stems.setdefault(file_stem(name), name)) != name:
            raise InputError(f"{first} and {name} would have the same answer file; rename one")
    return stems


def _spellings(name: str, stems: Collection[str]) -> list[str]:
    """An instance that is named after its file may go without the file's ending."""
    bare, dot, ending = name.rpartition(".")
    return [name, bare] if dot + ending.lower() in READERS and bare not in stems else [name]


def _file_for(
    name: str, fairness: str, by_stem: Mapping[str, File], stems: Collection[str]
) -> File | None:
    tried = (each + end for end in (f".{fairness}", "") for each in _spellings(name, stems))
    return next(filter(None, map(by_stem.get, tried)), None)


def _check_that_all_are_used(
    by_stem: Mapping[str, File],
    used: Mapping[tuple[str, str], File],
    stems: Collection[str],
    criteria: Collection[str],
) -> None:
    """A misspelt name must not pass for a missing answer."""
    names = {each for name in stems for each in _spellings(name, stems)}
    stray, unasked = [], []
    for stem, file in by_stem.items():
        name, _, fairness = stem.rpartition(".")
        if name in names and fairness in CRITERIA and fairness not in criteria:
            unasked.append(fairness)
        elif stem not in names and not any(stem.removesuffix(f".{c}") in names for c in criteria):
            stray.append(file.name)
    example = answer_name(next(iter(stems)), next(iter(criteria)))
    if not used and unasked:
        raise InputError(f"its answers are for other criteria; give --fairness {unasked[0]}")
    if not used:
        raise InputError(f"no file is named after an instance, as {example} would be")
    if stray:
        more = f" and {len(stray) - 1:,} more" * (len(stray) > 1)
        warn(f"no problem is named as the answer {stray[0]}{more}; they look like {example}")


def _check_equal_instances(
    files: Mapping[tuple[str, str], File],
    instances: Mapping[str, Hashable],
    criteria: Collection[str],
) -> None:
    first_names: dict[Hashable, str] = {}
    for name, content in instances.items():
        first = first_names.setdefault(content, name)
        for fairness in criteria:
            own, other = (files.get((each, fairness)) for each in (name, first))
            if (own and own.content) != (other and other.content):
                raise InputError(
                    f"{first} and {name} are equal instances, which share their results, but "
                    f"their answers under {fairness} differ; leave one of them out"
                )
