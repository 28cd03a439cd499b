"""A formulation as an MPS or LP file, for other solvers."""

import tempfile
from os import PathLike
from pathlib import Path

from chorebench.bench.files.write import as_text_cell, atomic_write, check_writable, write_csv
from chorebench.models.errors import InputError, warn
from chorebench.models.formulations import build_model
from chorebench.models.instance import Instance
from chorebench.models.obstacles import obstacle
from chorebench.models.problem import Problem
from chorebench.solvers.front.fairness import find_criterion

_WRITERS = {".mps": "writeMPS", ".lp": "writeLP"}
_TOLERANCE = 1e-6


def export(
    instance: Instance, fairness: str, path: str | PathLike[str], formulation: str = "compact"
) -> Path:
    """Write the problem as a mixed-integer program, for another solver.

    The model is in floating point, so near a tie test that solver's answer with `is_fair`.
    It minimises the social cost; or for goods minus the welfare, as MPS has no other sense.

    Args:
        instance: The agents, the items and their costs or values.
        fairness: A built-in criterion, such as `"ef1"`.
        path: The model's file, ending in `.mps` or `.lp`.
        formulation: `"compact"`, or the textbook `"bigm"`.

    Returns:
        The path of a CSV file beside it, which maps each variable to an agent and a chore.

    Raises:
        InputError: If the ending or a name is unknown, or the rules allow no allocation.

    Examples:
        >>> cb.export(cb.Instance([[1, 2], [2, 1]]), "ef1", "model.mps").name
        'model.names.csv'
    """
    path = Path(path)
    ending = path.suffix.lower()
    if ending not in _WRITERS:
        raise InputError(f"{path}: the name must end in .mps or .lp")
    why = obstacle(instance)
    if why:
        raise InputError(f"{instance.name}: {why}")
    check_writable(path.parent)
    model = build_model(Problem(instance, find_criterion(fairness)), formulation)
    if instance.keywords.keys() & {"kind", "normalise"}:  # The file keeps the user's own units.
        model.set_objective(_signed_costs(instance))
    if any(0 < cost < _TOLERANCE for row in model.weights for cost in row):
        warn(f"{instance.name}: some costs are below a solver's tolerance; check its answer")
    with tempfile.TemporaryDirectory() as folder, atomic_write(path) as file:
        draft = Path(folder, f"model{ending}")
        getattr(model.program, _WRITERS[ending])(str(draft))
        file.write(draft.read_text())
    names = path.with_suffix(".names.csv")
    rows = (
        (x.name, as_text_cell(instance.agents[agent]), as_text_cell(instance.names.items[item]))
        for agent, row in enumerate(model.x)
        for item, x in row.items()
    )
    write_csv(names, ("variable", "agent", instance.words.item), rows)
    return names


def _signed_costs(instance: Instance) -> list[list[float]]:
    """Return each agent's cost of one copy of each item. A good's value counts negatively."""
    first_copies = [copies[0] for copies in instance.quotas.copies_of]
    sign = instance.words.sign
    return [[sign * row[copy] for copy in first_copies] for row in instance.float_costs()]
