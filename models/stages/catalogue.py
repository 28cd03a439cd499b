"""Which objectives a MILP can follow, and by which stages."""

from collections.abc import Callable
from typing import Any

from chorebench.models.errors import InputError
from chorebench.models.objectives.egalitarian import Egalitarian, Leximin
from chorebench.models.objectives.linear import LinearObjective
from chorebench.models.objectives.nash import NashWelfare
from chorebench.models.objectives.objective import Objective
from chorebench.models.stages.levels import egalitarian_stages, leximin_stages
from chorebench.models.stages.linear import linear_stages
from chorebench.models.stages.nash import nash_stages
from chorebench.models.stages.stage import ObjectiveStage, StagedModel

_STAGES: dict[type[Objective], Callable[[StagedModel, Any], list[ObjectiveStage]]] = {
    LinearObjective: linear_stages,
    Egalitarian: egalitarian_stages,
    Leximin: leximin_stages,
    NashWelfare: nash_stages,
}
STAGED_FAMILIES = tuple(_STAGES)
# These have one stage, whose loss is their cost and whose rows are all there from the start.
SINGLE_MILP_FAMILIES = LinearObjective, Egalitarian


def stages_of(model: StagedModel, objective: Objective) -> list[ObjectiveStage]:
    """None of them has added anything to the model yet."""
    for family, stages in _STAGES.items():
        if isinstance(objective, family):
            return stages(model, objective)
    raise InputError("a MILP cannot follow this objective")
