"""What a certificate states: the instance, the criterion, the objective and the best allocation."""

import json
from fractions import Fraction
from typing import Any

from chorebench.models.allocation import Owner
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text
from chorebench.models.objectives.catalogue import UTILITARIAN, NamedObjective
from chorebench.models.objectives.egalitarian import Egalitarian
from chorebench.models.rules import RULES
from chorebench.solvers.methods.proof import check_proof

Certificate = dict[str, Any]


def refusal(fairness: str, objective: NamedObjective = UTILITARIAN) -> str:
    """Why an optimum cannot be certified. The text is empty if it can."""
    if not objective.is_the_sum and objective.family is not Egalitarian:
        return f"cannot certify the objective {objective.name}, only utilitarian and egalitarian"
    if fairness in check_proof.CRITERIA:
        return ""
    return f"cannot certify {fairness}, only {', '.join(check_proof.CRITERIA)}"


def claim_of(
    instance: Instance, fairness: str, owner: Owner | None, objective: NamedObjective = UTILITARIAN
) -> Certificate:
    """The claim that the allocation is the best fair one; with None, that none is fair."""
    claim = {
        "format": check_proof.FORMAT,
        "costs": [list(map(exact_text, row)) for row in instance.table],
        "fairness": fairness,
        **_stated_keywords(instance),
        "owner": None,
        "optimum": None,
    }
    if not objective.is_the_sum:  # An earlier checker refuses this, and cannot take it for a sum.
        claim["format"] = check_proof.FORMAT_WITH_OBJECTIVE
        claim["objective"] = objective.name
    if owner is not None:
        claim["owner"] = list(owner)
        claim["optimum"] = exact_text(Fraction(objective.on(instance).value(owner)))
    return claim


def _stated_keywords(instance: Instance) -> dict[str, Any]:
    """A rule that the checker does not know by name is stated as its quotas."""
    known = check_proof.RULE_KEYS | check_proof.NEW_KEYS
    stated = {name: value for name, value in instance.keywords.items() if name in known}
    if "shares" in stated:
        stated["shares"] = list(map(exact_text, instance.shares))
    for name in instance.rules.keys() - known:
        entries = stated.setdefault("quotas", [])
        for quota in RULES[name].quotas(instance.rules[name], instance.names):
            for agent in quota.agents(instance.n):
                entries.append([agent, list(quota.items), quota.least, quota.most])
    return json.loads(json.dumps(stated))  # the checker takes lists, and no tuples
