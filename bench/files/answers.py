"""A folder of allocations that were made elsewhere, in the form of a solver.

A file is named after its instance and criterion, as ``NAME.eq1.txt``; ``NAME.txt`` is for any.
"""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from chorebench.bench.files.advice import first_and_rest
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
PLAIN_ENDINGS = (".txt", ".sol", ".out")  # These files are read as a program's output is.
ENDINGS = (*PLAIN_ENDINGS, ".csv", ".json", ".xlsx")


class File(NamedTuple):
    """An answer as it was saved. Its `repr` enters the fingerprint of stored results."""

    name: str
    content: bytes


FilesByProblem = dict[tuple[str, str], File]  # A key has the names of an instance and a criterion.


@dataclass(frozen=True)
class Answers:
    files: FilesByProblem
    digest: str

    def __call__(self) -> SolveFunction:
        return self._allocate

    def compile(self) -> None:
        """There is nothing to compile."""

    def fingerprint(self) -> str:
        return self.digest

    def _allocate(self, task: Task) -> Answer:
        problem = task.instance.name, task.criterion.name
        file = self.files.get(problem)
        if file is None:
            return unfinished(None, why=f"there is no file {answer_name(*problem)}")
        path = Path(file.name)
        try:
            if path.suffix.lower() in PLAIN_ENDINGS:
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
    """Make a solver of the folder ``given``, which is relative to ``start``.

    ``instances`` has each instance's name, with a key that is equal for equal instances.
    """
    with located(given):
        by_stem = _files_in(start / Path(given).expanduser())
        stems = _names_by_stem(instances)
        files: FilesByProblem = {}
        for stem, name in stems.items():
            for fairness in criteria:
                file = _file_for(stem, fairness, by_stem, stems)
                if file is not None:
                    files[name, fairness] = file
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


def _names_by_stem(instances: Collection[str]) -> dict[str, str]:
    """Return the name of the instance that each stem of a file stands for."""
    names: dict[str, str] = {}
    for name in instances:
        first = names.setdefault(file_stem(name), name)
        if first != name:
            raise InputError(f"{first} and {name} would have the same answer file; rename one")
    return names


def _spellings(stem: str, stems: Collection[str]) -> list[str]:
    """An instance that is named after its file may go without the file's ending."""
    bare, dot, ending = stem.rpartition(".")
    if dot + ending.lower() in READERS and bare not in stems:
        return [stem, bare]
    return [stem]


def _file_for(
    stem: str, fairness: str, by_stem: Mapping[str, File], stems: Collection[str]
) -> File | None:
    """A file that names the criterion goes before one that is for any."""
    for_any = _spellings(stem, stems)
    for_this = [f"{spelling}.{fairness}" for spelling in for_any]
    for candidate in for_this + for_any:
        if candidate in by_stem:
            return by_stem[candidate]
    return None


def _check_that_all_are_used(
    by_stem: Mapping[str, File],
    used: FilesByProblem,
    stems: Collection[str],
    criteria: Collection[str],
) -> None:
    """A misspelt name must not pass for a missing answer."""
    names = {spelling for stem in stems for spelling in _spellings(stem, stems)}
    stray_files = []
    other_criteria = []
    for stem, file in by_stem.items():
        name, _, fairness = stem.rpartition(".")
        readings = [stem, *(stem.removesuffix(f".{asked}") for asked in criteria)]
        if name in names and fairness in CRITERIA and fairness not in criteria:
            other_criteria.append(fairness)
        elif names.isdisjoint(readings):
            stray_files.append(file.name)

    example = answer_name(next(iter(stems)), next(iter(criteria)))
    if not used and other_criteria:
        raise InputError(f"its answers are for other criteria; give --fairness {other_criteria[0]}")
    if not used:
        raise InputError(f"no file is named after an instance, as {example} would be")
    if stray_files:
        stray = first_and_rest(stray_files[0], len(stray_files))
        warn(f"no problem is named as the answer {stray}; they look like {example}")


def _check_equal_instances(
    files: FilesByProblem, instances: Mapping[str, Hashable], criteria: Collection[str]
) -> None:
    def answer_to(name: str, fairness: str) -> bytes | None:
        file = files.get((name, fairness))
        return None if file is None else file.content

    first_names: dict[Hashable, str] = {}
    for name, key in instances.items():
        first = first_names.setdefault(key, name)
        for fairness in criteria:
            if answer_to(name, fairness) != answer_to(first, fairness):
                raise InputError(
                    f"{first} and {name} are equal instances, which share their results, but "
                    f"their answers under {fairness} differ; leave one of them out"
                )
