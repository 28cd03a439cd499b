"""Better allocations by exact search, in which a few agents share out their items anew."""

from random import Random

import numpy as np

from chorebench.solvers.kernels.encoding import Encoded
from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.search.driver import suitable_bounds
from chorebench.solvers.search.passes import Passes
from chorebench.solvers.standing import Standing

WORK = 10_000_000  # for one neighbourhood; many small ones do better than a few large ones


class Neighbourhoods:
    def __init__(self, standing: Standing, encoded: Encoded) -> None:
        self.passes, self._rng, self._size = Passes(standing, encoded), Random(0), 3.0
        self.passes.bound_root()
        self._bound = suitable_bounds(self.passes)[0]

    def advance(self, work: float) -> None:
        passes, (n, m) = self.passes, self.passes.encoded.floats.cost.shape
        until = passes.work + work
        while (
            passes.standing.owner
            and n > 3
            and passes.work < until
            and not passes.task.clock.expired()
        ):
            owner = np.array(passes.standing.owner)
            agents, allowed = self._related_agents(owner), np.zeros((n, m), bool)
            allowed[owner, np.arange(m)] = True
            allowed[np.ix_(np.array(agents), np.flatnonzero(np.isin(owner, agents)))] = True
            # Grow until about every other one is searched to the end.
            self._size *= 1.05 if passes.search_among(allowed, self._bound, WORK) else 0.95
            self._size = min(max(self._size, 2), n - 1)

    def _related_agents(self, owner: Array) -> list[int]:
        """Each next one is well suited to some item that the earlier ones hold."""
        cost, rng = self.passes.encoded.floats.cost, self._rng
        agents = [int(owner[rng.randrange(len(owner))])]
        while len(agents) < round(self._size):
            item = rng.choice(np.flatnonzero(np.isin(owner, agents)).tolist())
            others = [
                agent
                for agent in np.argsort(cost[:, item], kind="stable").tolist()
                if agent not in agents
            ]
            agents.append(others[int(rng.random() ** 3 * len(others))])
        return agents
