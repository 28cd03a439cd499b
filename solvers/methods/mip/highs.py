"""A PuLP model on HiGHS. HiGHS is driven directly, as PuLP's statuses hide time-outs and bounds."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np
import pulp

from chorebench.models.allocation import Owner
from chorebench.models.cuts import Cut
from chorebench.models.formulations import Model
from chorebench.solvers.contract.task import Task
from chorebench.solvers.methods.mip.options import HIGHS, OBJECTIVE_SCALE
from chorebench.solvers.methods.mip.threads import run_alone

_STATUS = highspy.HighsModelStatus
_SHORTEST_TIME_LIMIT = 1e-3  # seconds


class MipOutcome(NamedTuple):
    """What one run of HiGHS claims, in floating point. None of it has been checked."""

    owner: list[int] | None
    closed: bool  # Whether HiGHS calls that allocation optimal.
    stopped: bool  # Whether the clock or a limit on nodes ended the run.
    timed_out: bool  # Whether it was the clock.
    bound: float


class HighsModel:
    """A model that has been handed to HiGHS. It can be given cuts, and then be run again."""

    def __init__(self, model: Model, task: Task, options: Mapping[str, Any]) -> None:
        self._clock = task.clock
        self._monitor = task.monitor
        self._problem = task.problem
        self._highs = _handed_to_highs(model.program)
        self._column_by_pair = _column_by_pair(model)
        self._columns = np.array(list(self._column_by_pair.values()), dtype=np.int32)
        costs = np.array([model.costs[agent][item] for agent, item in self._column_by_pair])
        self._highs.changeColsCost(len(costs), self._columns, costs * OBJECTIVE_SCALE)
        self.configure({**HIGHS, **options})
        self._highs.cbMipInterrupt.subscribe(self._poll)

    def configure(self, options: Mapping[str, Any]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def add_cut(self, cut: Cut) -> None:
        """Demand that some held pair is given up, or that some lacked pair is taken."""
        column_of = self._column_by_pair
        held = [column_of[pair] for pair in cut.held]
        # A pair that was left out of the model can never be taken.
        lacked = [column_of[pair] for pair in cut.lacked if pair in column_of]
        columns = held + lacked
        coefficients = [-1.0] * len(held) + [1.0] * len(lacked)
        self._highs.addRow(1 - len(held), highspy.kHighsInf, len(columns), columns, coefficients)

    def run(self, start: Owner | None) -> MipOutcome:
        if start is not None:
            self._set_warm_start(start)
        self.configure({"time_limit": max(self._clock.remaining(), _SHORTEST_TIME_LIMIT)})
        run_alone(self._highs)

        status = self._highs.getModelStatus()
        info = self._highs.getInfo()
        self._monitor.statistics.nodes += max(info.mip_node_count, 0)
        is_optimal = status == _STATUS.kOptimal
        timed_out = status in (_STATUS.kTimeLimit, _STATUS.kInterrupt)
        stopped = timed_out or status == _STATUS.kSolutionLimit
        owner = None
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            owner = self._owner_of_solution()
        bound = 0.0
        if (is_optimal or stopped) and np.isfinite(info.mip_dual_bound):
            bound = info.mip_dual_bound / OBJECTIVE_SCALE
        closed = is_optimal and owner is not None
        return MipOutcome(owner, closed, stopped, timed_out, bound)

    def _poll(self, event: Any) -> None:
        """HiGHS calls this now and then while it runs."""
        self._monitor.tell()
        event.interrupt(self._clock.expired())

    def _set_warm_start(self, start: Owner) -> None:
        copies_of = self._problem.quotas.copies_of
        held = {(start[copy], item) for item, copies in enumerate(copies_of) for copy in copies}
        values = np.array([float(pair in held) for pair in self._column_by_pair])
        self._highs.setSolution(len(values), self._columns, values)

    def _owner_of_solution(self) -> list[int]:
        """The values are only nearly whole, so an item goes to the agents with the most of it."""
        supply = self._problem.quotas.supply
        values = np.array(self._highs.getSolution().col_value)
        agents, items = zip(*self._column_by_pair)
        taken = np.zeros((self._problem.n, len(supply)))
        taken[agents, items] = values[self._columns]
        rankings = np.argsort(-taken, axis=0, kind="stable").T.tolist()
        owner = []
        for ranking, copies in zip(rankings, supply):
            owner.extend(sorted(ranking[:copies]))
        return owner


def _handed_to_highs(program: pulp.LpProblem) -> Any:
    bridge = pulp.HiGHS(msg=False)
    if hasattr(bridge, "createAndConfigureSolver"):  # Only PuLP 3 needs this step.
        bridge.createAndConfigureSolver(program)
    bridge.buildSolverModel(program)
    return program.solverModel


def _column_by_pair(model: Model) -> dict[tuple[int, int], int]:
    """For each agent and item, the column of HiGHS that says whether she holds it."""
    variables = model.program.variables()
    column_by_name = {variable.name: column for column, variable in enumerate(variables)}
    return {
        (agent, item): column_by_name[variable.name]
        for agent, row in enumerate(model.x)
        for item, variable in row.items()
    }
