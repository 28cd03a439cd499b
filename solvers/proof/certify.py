"""From an instance to a certificate that the checker has passed."""

import json
from dataclasses import dataclass
from fractions import Fraction

from chorebench.models.allocation import Owner, social_cost
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text
from chorebench.solvers.clock import Clock, OutOfTime
from chorebench.solvers.proof import check_proof
from chorebench.solvers.proof.claim import claim_of
from chorebench.solvers.proof.prover import Cheaper, prove


@dataclass(frozen=True)
class Attempt:
    """With no certificate's ``text``, ``message`` says why. ``cheaper`` refutes the claim."""

    text: str
    message: str
    cheaper: list[int] | None = None


@check_proof.long_numbers()
def attempt(instance: Instance, fairness: str, owner: Owner | None, clock: Clock) -> Attempt:
    claim = claim_of(instance, fairness, owner)
    optimum: Fraction | None = None if owner is None else social_cost(instance, owner)
    try:
        proof = prove(check_proof.Problem(claim), optimum, clock)
        text = json.dumps(claim | {"proof": proof}, separators=(",", ":"))
        return Attempt(text, check_proof.check(json.loads(text), clock.check))
    except Cheaper as found:
        cost = exact_text(social_cost(instance, found.args[0]))
        return Attempt(
            "", f"the allocation {found.args[0]} is fair and costs only {cost}", found.args[0]
        )
    except OutOfTime:
        return Attempt("", "no proof was written and checked within the time limit")
    except (check_proof.Refusal, ValueError) as error:
        return Attempt("", f"the checker refuses the proof: {error}")
