"""What a certificate states."""

from typing import Any

from chorebench.models.allocation import Owner, social_cost
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text
from chorebench.solvers.proof import check_proof

Certificate = dict[str, Any]


def refusal(fairness: str) -> str:
    """Why a criterion cannot be certified, or nothing."""
    known = ", ".join(check_proof.CRITERIA)
    return "" if fairness in check_proof.CRITERIA else f"cannot certify {fairness}, only {known}"


def claim_of(instance: Instance, fairness: str, owner: Owner | None) -> Certificate:
    """That the allocation is the cheapest fair one; with None, that none is fair."""
    rules = instance.rules.in_force(instance.m)
    if unknown := set(rules) - check_proof.RULE_KEYS:
        raise InputError(f"the rule {min(unknown)} cannot be certified")
    written: dict[str, Any] = {"shares": exact_text, "forbidden": list}
    return {
        "format": check_proof.FORMAT,
        "costs": [list(map(exact_text, row)) for row in instance.raw_costs],
        "fairness": fairness,
        **{name: list(map(written.get(name, int), values)) for name, values in rules.items()},
        "owner": None if owner is None else list(owner),
        "optimum": None if owner is None else exact_text(social_cost(instance, owner)),
    }
