"""Reliability branching: which split to take. No choice here affects correctness.

A side's *pseudo-cost* is the mean rise of the bound, per unit of distance, that it has brought so
far. A promising split that has none yet is tried by *strong branching*: a few pivots on each side.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from chorebench.solvers.methods.branch_and_price.relaxation import Relaxation
from chorebench.solvers.methods.branch_and_price.splits import Candidate, Split
from chorebench.solvers.methods.kernels.problem import Array

# Together, the strong branching at one node takes about as long as the node's own LPs.
MAX_PROBES = 8
PROBE_PIVOTS = 25
SHORTLIST = 2 * MAX_PROBES  # only so many of the best candidates may be probed
MIN_DISTANCE = 0.05  # without it, one lucky short step would look like a huge rate
# A score is a product over both sides. A tiny rate is added, or one zero would hide the other side.
TINY_SHARE = 1e-4  # of the gap, which counts as no more than the next number
MAX_GAP = 1e-3


@dataclass(slots=True)
class PseudoCosts:
    """For each side of a split: the sum of the rises per distance, and how many those were."""

    sums: Array = field(default_factory=lambda: np.zeros(2))
    observations: Array = field(default_factory=lambda: np.zeros(2))

    def record(self, side: int, rate: float) -> None:
        self.sums[side] += rate
        self.observations[side] += 1

    @property
    def is_reliable(self) -> bool:
        return bool(self.observations.all())


class ReliabilityBranching:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self._of_split: dict[Split, PseudoCosts] = defaultdict(PseudoCosts)
        self._of_all_splits = PseudoCosts()

    def choose(
        self, candidates: list[Candidate], bound: float, gap: float, may_probe: bool
    ) -> Candidate:
        """The candidate that promises most on both sides. A rise by ``gap`` finishes a side."""
        if len(candidates) == 1:
            return candidates[0]
        tiny_rate = TINY_SHARE * min(gap, MAX_GAP)
        distances = np.array([candidate.distances for candidate in candidates])
        rates = self._expected_rates(candidates, tiny_rate)
        scores = ((rates + tiny_rate) * distances).prod(axis=1)
        if may_probe and self.relaxation.can_probe:
            for k in self._worth_probing(candidates, scores):
                rises = np.clip(self._probe(candidates[k].split) - bound, 0, gap)
                for side, rise in enumerate(rises):
                    self.learn(candidates[k], side, rise)
                if rises.max() >= gap:
                    return candidates[k]
                scores[k] = (rises + tiny_rate * distances[k]).prod()
        return candidates[int(scores.argmax())]

    def learn(self, candidate: Candidate, side: int, rise: float) -> None:
        rate = max(rise, 0) / max(candidate.distances[side], MIN_DISTANCE)
        self._of_split[candidate.split].record(side, rate)
        self._of_all_splits.record(side, rate)

    def _expected_rates(self, candidates: list[Candidate], tiny_rate: float) -> Array:
        """By candidate and side: its pseudo-cost, or else the mean of all, weighed by its stake."""
        known = [self._of_split[candidate.split] for candidate in candidates]
        sums = np.array([each.sums for each in known])
        observations = np.array([each.observations for each in known])
        overall = self._of_all_splits
        mean_rate = overall.sums.sum() / max(overall.observations.sum(), 1)
        stakes = np.array([[candidate.stake**0.5] for candidate in candidates])
        guesses = (mean_rate or tiny_rate) * stakes / stakes.mean()
        return np.where(observations > 0, sums / np.maximum(observations, 1), guesses)

    def _worth_probing(self, candidates: list[Candidate], scores: Array) -> list[int]:
        shortlist = np.argsort(-scores, kind="stable")[:SHORTLIST]
        unreliable = [k for k in shortlist if not self._of_split[candidates[k].split].is_reliable]
        return unreliable[:MAX_PROBES]

    def _probe(self, split: Split) -> Array:
        """An estimate of each side's bound. Afterwards the relaxation is as it was."""
        relaxation = self.relaxation
        program = relaxation.program
        state = relaxation.state
        basis = program.highs.getBasis()
        estimates = []
        for side in relaxation.sides(split):
            relaxation.enter(side)
            estimates.append(program.estimate(PROBE_PIVOTS) + float(relaxation.offset))
            program.highs.setBasis(basis)
        relaxation.enter(state)
        return np.array(estimates)
