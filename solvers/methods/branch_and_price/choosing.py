"""Which split to take: reliability branching. No choice here affects correctness."""

from collections import defaultdict

import numpy as np

from chorebench.solvers.methods.branch_and_price.relaxation import Relaxation
from chorebench.solvers.methods.branch_and_price.splits import Candidate, Split
from chorebench.solvers.methods.kernels.problem import Array

PROBES, PROBE_PIVOTS = 8, 25  # at one node; together they take about as long as its own LPs
MIN_DISTANCE = 0.05  # or one lucky short step would look like a huge rate


class ReliabilityBranching:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        # Pseudo-costs: for each side of a split, the sum of gains per distance, and their number.
        self._gains: dict[Split, Array] = defaultdict(lambda: np.zeros((2, 2)))
        self._all_gains = np.zeros((2, 2))

    def choose(
        self, candidates: list[Candidate], bound: float, room: float, probe: bool
    ) -> Candidate:
        """The one that promises most on both sides. A rise by ``room`` finishes a side."""
        if len(candidates) == 1:
            return candidates[0]
        floor, distance = 1e-4 * min(room, 1e-3), np.array([c.distances for c in candidates])
        stakes = np.array([[candidate.stake**0.5] for candidate in candidates])
        sums, seen = np.array([self._gains[c.split] for c in candidates]).transpose(1, 0, 2)
        usual = self._all_gains[0].sum() / max(self._all_gains[1].sum(), 1)
        rate = np.where(
            seen > 0, sums / np.maximum(seen, 1), (usual or floor) * stakes / stakes.mean()
        )
        score = ((rate + floor) * distance).prod(axis=1)
        ranked = np.argsort(-score, kind="stable")[
            : 2 * PROBES * (probe and self.relaxation.can_probe)
        ]
        for k in [k for k in ranked if not seen[k].all()][:PROBES]:
            rises = np.clip(self._probe(candidates[k].split) - bound, 0, room)
            for side, rise in enumerate(rises):
                self.learn(candidates[k], side, rise)
            if rises.max() >= room:
                return candidates[k]
            score[k] = (rises + floor * distance[k]).prod()
        return candidates[int(score.argmax())]

    def learn(self, candidate: Candidate, side: int, rise: float) -> None:
        gain = max(rise, 0) / max(candidate.distances[side], MIN_DISTANCE), 1
        self._gains[candidate.split][:, side] += gain
        self._all_gains[:, side] += gain

    def _probe(self, split: Split) -> Array:
        relaxation, state, estimates = self.relaxation, self.relaxation.state, []
        highs = relaxation.program.highs
        basis = highs.getBasis()
        for side in relaxation.sides(split):
            relaxation.enter(side)
            estimates.append(relaxation.program.estimate(PROBE_PIVOTS) + float(relaxation.offset))
            highs.setBasis(basis)
        relaxation.enter(state)
        return np.array(estimates)
