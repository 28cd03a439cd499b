"""An objective as a flag or a campaign names it, which may be the file of a table."""

from pathlib import Path

from chorebench.bench.files.read import read_signed_table
from chorebench.models.errors import InputError
from chorebench.models.objectives.catalogue import OBJECTIVES, NamedObjective, table_objective
from chorebench.solvers.front.objectives import find_objective


def read_objective(given: str, folder: Path = Path()) -> NamedObjective:
    path = folder / Path(given).expanduser()
    is_a_file = given.lower() not in OBJECTIVES and path.is_file()
    if is_a_file and path.suffix == ".py":
        raise InputError(f"{given}: name the function too, as in {given}:value")
    if is_a_file:
        return table_objective(read_signed_table(path), name=given)
    if path.suffix and ":" not in given:
        raise InputError(f"{given}: there is no such file, and no objective of that name")
    return find_objective(given, folder)
