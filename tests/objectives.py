"""The objectives by their definitions, sharing no code with the product."""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from random import Random

import chorebench as cb
from general import Part, meets
from parts import KINDS
from support import NINE, allowed_by_definition, random_rules, reference


def numbers_of(rows, keywords):
    """With an entry for each copy."""
    copies = keywords.get("copies", [1] * len(rows[0]))
    numbers = [[Fraction(w) for w, k in zip(row, copies) for _ in range(k)] for row in rows]
    if keywords.get("normalise", True):
        return [[each / (sum(row) or 1) for each in row] for row in numbers]
    return numbers


def key_by_definition(objective, rows, keywords, owner):
    """Less is better."""
    numbers = numbers_of(rows, keywords)
    shares = keywords.get("shares") or [1] * len(rows)
    loads = [sum(w for w, j in zip(row, owner) if j == i) for i, row in enumerate(numbers)]
    if objective == "nash":
        return loads.count(0), -math.prod(u**w for u, w in zip(loads, shares) if u)
    sign = 1 if keywords["kind"] == "chores" else -1
    per_share = [sign * u * Fraction(sum(shares), len(rows) * w) for u, w in zip(loads, shares)]
    worst_first = sorted(per_share, reverse=True)
    return {"egalitarian": worst_first[0], "leximin": worst_first}[objective]


def fair_owners(rows, keywords, fairness):
    n, rules = len(rows), dict(keywords)
    kind = rules.pop("kind")
    rules.pop("normalise", None)
    copies, forbidden = rules.pop("copies", [1] * len(rows[0])), rules.pop("forbidden", ())
    numbers, shares = numbers_of(rows, keywords), rules.get("shares", [1] * n)
    for holders in product(*(combinations(range(n), count) for count in copies)):
        owner = tuple(agent for own in holders for agent in own)
        bundles = [[o for o, holder in enumerate(owner) if holder == i] for i in range(n)]
        if not allowed_by_definition(n, owner, **rules):
            continue
        if any(i in holders[o] for i, o in forbidden):
            continue
        if fairness == "none" or meets(numbers, kind, shares, bundles, Part(fairness, 1, 0)):
            yield owner


@cache
def drawn_problems(objective, count, seed=0):
    """Rows, keywords, a criterion, and the best key; that is None if nothing is fair."""
    rng, found = Random(seed), []
    for _ in range(count):
        n, m = rng.choice(((2, 6), (3, 4), (3, 5), (4, 3), (4, 4), (1, 3)))
        number = rng.choice(list(KINDS.values()))
        rows = [[number(rng) for _ in range(m)] for _ in range(n)]
        if rng.random() < 0.25:
            rows[-1] = rows[0]
        kind = "goods" if objective == "nash" else rng.choice(["chores", "goods"])
        keywords = {"kind": kind, "normalise": rng.random() < 0.7}
        if rng.random() < 0.4:
            keywords |= random_rules(rng, n, m)
        elif rng.random() < 0.2 and n > 2:
            keywords["copies"] = [rng.randint(1, 2) for _ in range(m)]
        if "shares" in keywords and objective == "nash":  # or the products could not be worked out
            keywords["shares"] = [1 + share % 3 for share in keywords["shares"]]
            keywords["shares"][0] = 1
        fairness = rng.choice((*NINE, "none", "none", "none", "ef", "prop"))
        owners = fair_owners(rows, keywords, fairness)
        keys = (key_by_definition(objective, rows, keywords, owner) for owner in owners)
        found.append((rows, keywords, fairness, min(keys, default=None)))
    return found


def reference_problems(objective):
    """The same, from the reference answers."""
    for case in reference("objectives"):
        rows, keywords = case["table"], case["keywords"]
        sign = 1 if keywords["kind"] == "chores" else -1
        for fairness, best in case["best"].get(objective, {}).items():
            if best is None:
                key = None
            elif objective == "nash":
                key = len(rows) - int(best[0]), -Fraction(best[1])
            elif objective == "leximin":
                key = [sign * Fraction(level) for level in best]
            else:
                key = sign * Fraction(best)
            yield rows, keywords, fairness, key


def assert_proves(solver, objective, problems):
    for problem in problems:
        rows, keywords, fairness, best = problem
        result = cb.solve(cb.Instance(rows, **keywords), fairness, solver, objective=objective)
        assert result.status == ("infeasible" if best is None else "proven"), problem
        if best is not None:
            assert key_by_definition(objective, rows, keywords, result.owner) == best, problem
            assert result.value == result.bound
