"""A PuLP model on HiGHS, driven directly: PuLP's own statuses hide time-outs and bounds."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np
import pulp

from chorebench.models.allocation import Owner
from chorebench.models.cuts import Cut
from chorebench.models.formulations import Model
from chorebench.solvers.mip.options import HIGHS, OBJECTIVE_SCALE
from chorebench.solvers.mip.threads import run_alone
from chorebench.solvers.task import Task


class Outcome(NamedTuple):
    owner: list[int] | None
    closed: bool
    stopped: bool  # by the clock or by a limit on nodes
    timed_out: bool
    bound: float


class HighsModel:
    def __init__(self, model: Model, task: Task, options: Mapping[str, Any]) -> None:
        self.clock, self.monitor, self.problem = task.clock, task.monitor, task.problem
        bridge = pulp.HiGHS(msg=False)
        if hasattr(bridge, "createAndConfigureSolver"):  # PuLP 3
            bridge.createAndConfigureSolver(model.program)
        bridge.buildSolverModel(model.program)
        self.highs = model.program.solverModel
        position = {variable.name: k for k, variable in enumerate(model.program.variables())}
        self.column = {
            (i, o): position[x.name] for i, row in enumerate(model.x) for o, x in row.items()
        }
        self.columns = np.array(list(self.column.values()), dtype=np.int32)
        costs = np.array([model.objective[i][o] for i, o in self.column]) * OBJECTIVE_SCALE
        self.highs.changeColsCost(len(costs), self.columns, costs)
        self.configure({**HIGHS, **options})
        self.highs.cbMipInterrupt.subscribe(self._poll)

    def configure(self, options: Mapping[str, Any]) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def _poll(self, event: Any) -> None:
        self.monitor.tell()
        event.interrupt(self.clock.expired())

    def add_cut(self, cut: Cut) -> None:
        entries = [(self.column[pair], -1.0) for pair in cut.held]
        entries += [(self.column[pair], 1.0) for pair in cut.lacked if pair in self.column]
        columns, values = zip(*entries) if entries else ((), ())
        self.highs.addRow(1 - len(cut.held), highspy.kHighsInf, len(entries), columns, values)

    def run(self, start: Owner | None) -> Outcome:
        if start is not None:
            copies = self.problem.quotas.copies_of
            held = {(start[k], item) for item, own in enumerate(copies) for k in own}
            values = np.array([float(pair in held) for pair in self.column])
            self.highs.setSolution(len(values), self.columns, values)
        self.configure({"time_limit": max(self.clock.remaining(), 1e-3)})
        statuses = highspy.HighsModelStatus
        run_alone(self.highs)
        status, info = self.highs.getModelStatus(), self.highs.getInfo()
        self.monitor.statistics.nodes += max(info.mip_node_count, 0)
        timed_out = status in (statuses.kTimeLimit, statuses.kInterrupt)
        stopped = timed_out or status == statuses.kSolutionLimit
        closed = status == statuses.kOptimal
        owner = None
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            supply = self.problem.quotas.supply
            taken = np.zeros((self.problem.n, len(supply)))
            taken[tuple(zip(*self.column))] = np.array(self.highs.getSolution().col_value)[
                self.columns
            ]
            holders = np.argsort(-taken, axis=0, kind="stable").T.tolist()
            owner = [agent for own, count in zip(holders, supply) for agent in sorted(own[:count])]
        trusted = (closed or stopped) and np.isfinite(info.mip_dual_bound)
        bound = info.mip_dual_bound / OBJECTIVE_SCALE if trusted else 0.0
        return Outcome(owner, closed and owner is not None, stopped, timed_out, bound)
