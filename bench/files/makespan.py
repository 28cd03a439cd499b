"""Scheduling on unrelated machines, as in the files of Fanjul-Peyro and Ruiz.

The first line has the numbers of jobs, of machines and of stages, which is 1. The second has the
number of machines again. Then each job has a line with pairs of a machine, counted from 0, and its
time there. Machines are read as agents, and jobs as chores.
"""

from chorebench.bench.files.costs import Costs
from chorebench.bench.files.grid import Line
from chorebench.bench.files.reading import Reading
from chorebench.bench.files.spliddit import content_lines, whole_number
from chorebench.models.errors import InputError, located
from chorebench.models.limits import MAX_CELLS, check_limit


def starts_like_makespan(lines: list[Line]) -> bool:
    """No table starts with three whole numbers and then one alone."""
    if [len(line.cells) for line in lines[:2]] != [3, 1]:
        return False
    return all(map(str.isdecimal, lines[0].cells + lines[1].cells))


def read_makespan(text: str, reading: Reading) -> list[Costs]:
    lines = content_lines(text)
    if not starts_like_makespan(lines):
        raise InputError(
            "it must start with a line of the numbers of jobs, machines and stages, "
            "and a line of the number of machines"
        )
    sizes, stage, *jobs = lines
    machines = _checked_machine_count(sizes, stage, len(jobs))
    positions = []
    for job in jobs:
        with located(f"line {job.number}"):
            positions.append(_positions_of_times(job.cells, machines))

    def times_on(machine: int) -> list[str]:
        return [job.cells[own[machine]] for job, own in zip(jobs, positions)]

    def place(machine: int, job: int) -> str:
        return f"line {jobs[job].number}, column {positions[job][machine] + 1}"

    rows = [times_on(machine) for machine in range(machines)]
    return [Costs(rows, reading, place=place)]


def _checked_machine_count(sizes: Line, stage: Line, listed_jobs: int) -> int:
    first = f"line {sizes.number}"
    jobs, machines, stages = (whole_number(word, f"{first}: a size") for word in sizes.cells)
    check_limit("the number of costs", jobs * machines, MAX_CELLS)
    if stages != 1:
        raise InputError(f"{first} says {stages} stages, but only files with one are read")
    second = f"line {stage.number}"
    repeated = whole_number(stage.cells[0], f"{second}: the number of machines")
    if repeated != machines:
        raise InputError(f"{second} says {repeated} machines, but {first} says {machines}")
    if listed_jobs != jobs:
        raise InputError(f"{first} says {jobs} jobs, but {listed_jobs} lines of times follow")
    return machines


def _positions_of_times(words: list[str], machines: int) -> dict[int, int]:
    """Return for each machine where its time stands in a job's line."""
    if len(words) != 2 * machines:
        raise InputError(
            f"it has {len(words)} numbers, but {machines} machines with their times "
            f"take {2 * machines}"
        )
    positions = {}
    for position in range(0, len(words), 2):
        machine = whole_number(words[position], "a machine", least=0)
        if machine >= machines:
            raise InputError(f"there is no machine {machine}; they count from 0 to {machines - 1}")
        if machine in positions:
            raise InputError(f"machine {machine} is repeated")
        positions[machine] = position + 1
    return positions
