"""Which split to take: reliability branching. No choice here affects correctness."""

from collections import defaultdict

import numpy as np

from chorebench.solvers.bundle_types.program import Program
from chorebench.solvers.bundle_types.splitting import Split
from chorebench.solvers.kernels.problem import Array

PROBES, PROBE_PIVOTS = 8, 25  # at one node; together they take about as long as its own LPs
MIN_DISTANCE = 0.05  # or one lucky short step would look like a huge rate


class Chooser:
    def __init__(self, program: Program) -> None:
        self.program = program
        # By a split's name: on each side, the sum of its gains per distance, and their number.
        self._gains: dict[tuple[int, ...], Array] = defaultdict(lambda: np.zeros((2, 2)))
        self._all_gains = np.zeros((2, 2))

    def choose(
        self, splits: list[Split], solution: Array, bound: float, room: float, probe: bool
    ) -> Split:
        """The one that promises most on both sides. A rise by ``room`` finishes a side."""
        floor = 1e-4 * min(room, 1e-3)
        distance = np.array([[solution[side].sum() for side in split.sides] for split in splits])
        sums, seen = np.array([self._gains[split.name] for split in splits]).transpose(1, 0, 2)
        usual = self._all_gains[0].sum() / max(self._all_gains[1].sum(), 1)
        rate = np.where(seen > 0, sums / np.maximum(seen, 1), usual)
        score = ((rate + floor) * distance).prod(axis=1)
        ranked = np.argsort(-score, kind="stable")[: 2 * PROBES if probe and len(splits) > 1 else 0]
        for k in [k for k in ranked if not seen[k].all()][:PROBES]:
            rises = np.clip(self._probe(splits[k]) - bound, 0, room)
            gains = rises / np.maximum(distance[k], MIN_DISTANCE), (1, 1)
            self._gains[splits[k].name] += gains
            self._all_gains += gains
            if rises.max() >= room:
                return splits[k]
            score[k] = (rises + floor * distance[k]).prod()
        return splits[int(score.argmax())]

    def _probe(self, split: Split) -> Array:
        program, allowed, basis = self.program, self.program.allowed, self.program.highs.getBasis()
        estimates = []
        for child in split.children(allowed):
            program.allow(child)
            estimates.append(program.estimate(PROBE_PIVOTS))
            program.highs.setBasis(basis)
        program.allow(allowed)
        return np.array(estimates)
