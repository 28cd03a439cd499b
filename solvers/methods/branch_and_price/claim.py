"""What a certificate states."""

import json
from typing import Any

from chorebench.models.allocation import Owner, loss
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text
from chorebench.models.rules import RULES
from chorebench.solvers.methods.proof import check_proof

Certificate = dict[str, Any]


def refusal(fairness: str) -> str:
    """Why a criterion cannot be certified, or nothing."""
    known = ", ".join(check_proof.CRITERIA)
    return "" if fairness in check_proof.CRITERIA else f"cannot certify {fairness}, only {known}"


def claim_of(instance: Instance, fairness: str, owner: Owner | None) -> Certificate:
    """That the allocation is the best fair one; with None, that none is fair.

    A rule that the checker does not know by name is stated as its quotas.
    """
    known = check_proof.RULE_KEYS | check_proof.NEW_KEYS
    stated = {name: value for name, value in instance.keywords.items() if name in known}
    if "shares" in stated:
        stated["shares"] = list(map(exact_text, instance.shares))
    for name in instance.rules.keys() - known:
        quotas = RULES[name].quotas(instance.rules[name], instance.names)
        stated.setdefault("quotas", []).extend(
            [agent, list(quota.items), quota.least, quota.most]
            for quota in quotas
            for agent in quota.agents(instance.n)
        )
    return {
        "format": check_proof.FORMAT,
        "costs": [list(map(exact_text, row)) for row in instance.table],
        "fairness": fairness,
        **json.loads(json.dumps(stated)),
        "owner": None if owner is None else list(owner),
        "optimum": None if owner is None else exact_text(abs(loss(instance, owner))),
    }
