"""Certifying in the form of a solver, so that it runs on the workers."""

from dataclasses import dataclass
from pathlib import Path

from chorebench.bench.proofs.files import write_certificate
from chorebench.models.kinds import KINDS
from chorebench.models.objectives.catalogue import objective_named
from chorebench.solvers.contract.loading import BuiltIn
from chorebench.solvers.contract.solver import SolveFunction, Solver, any_criterion
from chorebench.solvers.contract.task import Answer, Status, Task

_PROVER = BuiltIn("chorebench.solvers.methods.branch_and_price.certify:attempt")


def _certify(task: Task) -> Answer:
    """Certify the allocation in the task's parameters, and write the proof to a path there.

    The status is `proven` or `infeasible` once the checker has passed the proof, and `feasible`
    if a better allocation refutes the claim.
    """
    from chorebench.solvers.methods.branch_and_price.certify import attempt

    assert task.params is not None
    owner = task.params["owner"]
    objective = objective_named(task.objective_name)
    found = attempt(task.instance, task.criterion.name, owner, task.clock, objective)
    if not found.text:
        status = Status.FEASIBLE if found.cheaper else Status.TIMEOUT
        return Answer(found.cheaper, status, message=found.message)
    if "path" in task.params:
        write_certificate(Path(task.params["path"]), found.text)
    return Answer(owner, Status.INFEASIBLE if owner is None else Status.PROVEN)


@dataclass(frozen=True)
class _ProverLoader:
    """It loads the prover, and has the fingerprint of its code."""

    def __call__(self) -> SolveFunction:
        _PROVER()
        return _certify

    def compile(self) -> None:
        """The prover's one kernel is compiled when it is first needed."""

    def fingerprint(self) -> str:
        return _PROVER.fingerprint()


CERTIFY = Solver(
    "certify",
    "writes a certificate",
    _ProverLoader(),
    any_criterion,
    honours=None,
    kinds=tuple(KINDS),
    solves=False,
)
