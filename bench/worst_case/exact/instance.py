"""The instance that stands for all instances of its size."""

import sys
from fractions import Fraction
from typing import Any

from chorebench.bench.worst_case.exact.symbolic import Value, as_float, symbolic
from chorebench.bench.worst_case.exact.trace import WATCHED, Obstacle, Trace
from chorebench.models.instance import Instance

# These use whole weights only in ways that no row's scale changes, so they may have costs instead.
_SCALE_FREE = {
    f"chorebench.models.{name}"
    for name in ("allocation", "criteria", "problem", "transport", "violations")
}
_SCALE_FREE |= {
    f"chorebench.solvers.algorithms.{name}"
    for name in ("algorithm1", "envy_cycle", "greedy", "picking", "round_robin", "weighted_picking")
}
_WHOLE = "weights", "totals", "sums", "factors", "denominator", "_units", "_table"
WHOLE_WEIGHTS = Obstacle(
    "works on the instance's whole weights, itself or through a solver",
    "use instance.costs, and of the built-in solvers only the simple algorithms",
)


class SymbolicInstance(Instance):
    def __init__(self, trace: Trace) -> None:
        ordinary = Instance([[1] * trace.size.m] * trace.size.n, kind=trace.size.kind)
        plain = vars(ordinary) | {"names": ordinary.names}
        vars(self).update({name: value for name, value in plain.items() if name not in _WHOLE})
        self._trace = trace
        self.costs, self._raw_costs = self._symbolic(""), self._symbolic("raw")
        self._own_costs = self.costs  # the function may replace the attribute

    def _symbolic(self, unit: str) -> tuple[tuple[Any, ...], ...]:
        """With a unit, each row is multiplied by an unknown total of its own."""
        size = self._trace.size

        def entry(agent: int, item: int) -> Any:
            scales = frozenset([((unit, agent), 1)] if unit else [])
            value = Value(size.cost(agent, [item]), None if unit else Fraction, 0, scales)
            return symbolic(self._trace, value)

        return tuple(tuple(entry(i, o) for o in range(size.m)) for i in range(size.n))

    def float_costs(self) -> list[list[Any]]:
        return [list(map(as_float, row)) for row in self._own_costs]

    def __getattr__(self, name: str) -> Any:
        if name not in _WHOLE:
            raise AttributeError(name)
        caller, ones = sys._getframe(1).f_globals, (1,) * self.n
        if WATCHED in caller and name in ("weights", "totals", "sums"):
            weights = self._symbolic("whole")
            return weights if name == "weights" else tuple(map(sum, weights))
        if WATCHED in caller or caller.get("__name__") not in _SCALE_FREE or name[0] == "_":
            self._trace.give_up(WHOLE_WEIGHTS)
        return {"weights": self._own_costs, "denominator": 1}.get(name, ones)

    def __hash__(self) -> int:
        self._trace.give_up(Obstacle("uses the instance as a key, as of a cache", "drop the cache"))

    def __deepcopy__(self, _: Any) -> Instance:
        return self.__copy__()
