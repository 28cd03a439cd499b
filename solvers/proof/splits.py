"""Which split the prover takes. No choice here affects whether a certificate holds."""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np

from chorebench.solvers.proof.check_proof import Part, sides
from chorebench.solvers.proof.estimates import Floats, View
from chorebench.solvers.proof.leaves import Step
from chorebench.solvers.proof.relaxations import ByPairs, Relaxed

WHOLE = 1e-5  # a value this near a whole number is one
# The level is split while rests pass loads by this share of a removed item: the costliest; another.
OVERLAP_UP_TO_ONE, OVERLAP_UP_TO_ANY = 0.04, 0.15
MAIN_SHARE = 0.05  # a bundle with less is not worth a split of the level
COARSE = 8  # units of an agent's total per item, up to which her load is worth splitting
PROBES, RELIABLE = 8, 2  # at one part; of one split, after which its record is believed

Candidate = tuple[Step, float]  # with the distance of the relaxation from its first side


def on_level(floats: Floats, relaxed: Relaxed, blur: float, overlap: float) -> Step | None:
    """If the chosen bundles fit no one level."""
    if relaxed.held is None or floats.problem.yardstick != "equity":
        return None
    agents, shares, loads, rests = relaxed.held
    if not (main := shares > MAIN_SHARE).any():
        return None
    least = (loads / floats.shares[agents])[main].min()
    most = (rests / floats.shares[agents])[main].max()
    if most - least <= overlap * shares @ (loads - rests) + 3 * blur / floats.shares.min() + 1e-9:
        return None
    return {"split": "level", "at": str(Fraction(round((least + most) * 2**39), 2**40))}


def fractional(floats: Floats, part: Part, view: View, relaxed: Relaxed) -> list[Candidate]:
    usage, found = relaxed.usage, list[Candidate]()
    for i, o in zip(*np.nonzero((usage > WHOLE) & (usage < 1 - WHOLE) & view.may & ~view.must)):
        found.append(({"split": "chore", "agent": int(i), "chore": int(o)}, usage[i, o]))
    for i, (domain, total) in enumerate(zip(part, floats.problem.totals)):
        values = {"count": usage[i].sum()}
        if total <= COARSE * floats.m:
            values["load"] = usage[i] @ floats.cost[i] * total
        for quantity, value in values.items():
            (least, most), at = getattr(domain, quantity), math.floor(value)
            if least <= at < most and 10 * WHOLE < value - at < 1 - 10 * WHOLE:
                found.append(({"split": quantity, "agent": i, "at": at}, value - at))
    return found


def by_stake(floats: Floats, candidates: list[Candidate]) -> Step:
    """A load if one is split, as those are coarse; else the evenest pair with the most at stake."""

    def score(candidate: Candidate) -> float:
        step, evenness = candidate[0], min(candidate[1], 1 - candidate[1])
        if step["split"] == "chore":
            return evenness * (floats.cost[step["agent"], step["chore"]] + 1e-3 / floats.m)
        return evenness if step["split"] == "load" else evenness * 1e-9

    return max(candidates, key=score)[0]


class Prober:
    """Reliability branching: try out the promising splits of which little is known."""

    def __init__(self, program: ByPairs) -> None:
        self.program = program
        self._gains: dict[tuple[object, ...], list[list[float]]] = defaultdict(list)

    def choose(
        self, part: Part, candidates: list[Candidate], relaxed: Relaxed, goal: float
    ) -> Step:
        floats, bound = self.program.floats, relaxed.bound
        floor, probes, scored = 1e-3 * abs(goal - bound) + 1e-15, 0, []

        def record(step: Step) -> list[list[float]]:
            return self._gains[step["split"], step["agent"], step.get("chore")]

        def expected(candidate: Candidate) -> float:
            step, away = candidate
            rates = np.mean(record(step), axis=0) if record(step) else (goal - bound,) * 2
            return float((rates[0] * away + floor) * (rates[1] * (1 - away) + floor))

        for score, k in sorted(((expected(c), k) for k, c in enumerate(candidates)), reverse=True):
            step, away = candidates[k]
            if len(record(step)) < RELIABLE and probes < PROBES and len(candidates) > 1:
                probes, gains = probes + 1, []
                for side in sides(floats.problem, part, step):
                    self.program.highs.setBasis(relaxed.start)
                    gains.append(
                        max(min(self.program.estimate(floats.view(side))[0], goal) - bound, 0)
                    )
                record(step).append([gains[0] / max(away, 0.05), gains[1] / max(1 - away, 0.05)])
                score = (gains[0] + floor) * (gains[1] + floor)
            scored.append((score, k))
        return candidates[max(scored)[1]][0]


def on_any_chore(floats: Floats, view: View, relaxed: Relaxed) -> Step:
    """The costliest that the relaxation gives out and that is not yet owed, for want of better."""
    free = view.may & ~view.must.any(axis=0)
    i, o = np.unravel_index(np.where(free, relaxed.usage + floats.cost, -9).argmax(), free.shape)
    return {"split": "chore", "agent": int(i), "chore": int(o)}
