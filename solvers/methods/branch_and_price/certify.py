"""From an instance to a certificate that the checker has passed."""

import json
from dataclasses import dataclass

from chorebench.models.allocation import Owner, loss
from chorebench.models.criteria import CRITERIA
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text
from chorebench.models.problem import Problem
from chorebench.solvers.contract.clock import Clock, OutOfTime
from chorebench.solvers.contract.task import Task
from chorebench.solvers.methods.branch_and_price.claim import claim_of
from chorebench.solvers.methods.branch_and_price.prover import Cheaper, NoProof, prove
from chorebench.solvers.methods.proof import check_proof


@dataclass(frozen=True)
class Attempt:
    """With no certificate's ``text``, ``message`` says why. ``cheaper`` refutes the claim."""

    text: str
    message: str
    cheaper: list[int] | None = None


@check_proof.long_numbers()
def attempt(instance: Instance, fairness: str, owner: Owner | None, clock: Clock) -> Attempt:
    claim = claim_of(instance, fairness, owner)
    try:
        checked = check_proof.Problem(claim, clock.check)
        if owner is not None:
            checked.loss_if_fair(list(owner))
        criterion = CRITERIA[fairness]
        # A certificate's unit counts a row of zeros as a total of 1, so it may be the larger.
        problem = Problem(instance, criterion, raw_unit=checked.unit)
        task = Task.on(problem, clock)

        def written(wary: bool) -> Attempt:
            proof = prove(task, checked, owner, wary)
            text = json.dumps(claim | {"proof": proof}, separators=(",", ":"))
            return Attempt(text, check_proof.check(json.loads(text), clock.check))

        try:
            return written(wary=False)
        except check_proof.Refusal:  # floats have misled it somewhere
            return written(wary=True)
    except Cheaper as found:
        better, amount = found.args[0], exact_text(abs(loss(instance, found.args[0])))
        how = f"costs only {amount}" if instance.kind == "chores" else f"has the welfare {amount}"
        return Attempt("", f"the allocation {better} is fair and {how}", better)
    except NoProof:
        return Attempt("", "no proof was found, and more time would not help")
    except OutOfTime:
        return Attempt("", "no proof was written and checked within the time limit")
    except (check_proof.Refusal, ValueError) as error:
        return Attempt("", f"the checker refuses the proof: {error}")
