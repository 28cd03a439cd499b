"""The solvers by name."""

from collections.abc import Callable, Collection
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from chorebench.models.criteria import LINEAR_CRITERIA, Criterion
from chorebench.models.errors import InputError, look_up
from chorebench.models.rules import RULES
from chorebench.solvers.loading import BuiltIn, Polished
from chorebench.solvers.solver import Both, Guarantee, Named, Solver, any_criterion

SolverLike = str | Solver | Callable[..., Any]


_COST_ONE = Guarantee("social_cost", Fraction(1))
# Spelled out, so that a new rule is claimed by no solver with code of its own for each.
_FOUR_RULES = "shares", "forbidden", "min_items", "max_items"


def _exact(
    name: str, description: str, location: str, implements: Callable[[Criterion], bool]
) -> Solver:
    honours = RULES if name == "brute-force" else _FOUR_RULES
    return Solver(name, description, BuiltIn(location), implements, honours=honours, exact=True)


def _algorithm(
    name: str, description: str, location: str, criteria: str, guarantee: Guarantee | None = None
) -> Solver:
    load = BuiltIn(f"algorithms.{location}")
    return Solver(name, description, load, Named(tuple(criteria.split())), guarantee)


def _weighted(solver: Solver) -> Solver:
    return replace(solver, honours=("shares",))


def _algorithm1(suffix: str, pick: str, moved: str) -> Solver:
    load, description = BuiltIn("algorithms.algorithm1:algorithm1", pick), "Algorithm 1, moving "
    return Solver(f"algorithm1{suffix}", description + moved, load, Named(("eq1",)), _COST_ONE)


def _scheme(fairness: str, theorem: int) -> Solver:
    description, function = f"the two-agent scheme of Theorem {theorem}", f"{fairness}_scheme"
    scheme = _algorithm(f"{fairness}-scheme", description, f"{function}:{function}", fairness)
    return replace(scheme, guarantee=Guarantee("gap", None), agents=2, takes_epsilon=True)


SOLVERS = {
    solver.name: solver
    for solver in (
        _exact("auto", "the fastest way to the strongest status", "auto:auto", any_criterion),
        _exact("search", "exact branch and bound", "search.driver:search", LINEAR_CRITERIA),
        _exact("milp", "HiGHS on the compact model, tuned", "mip.milp_tuned:milp", LINEAR_CRITERIA),
        _exact(
            "milp-plain",
            "HiGHS on the compact model, untuned",
            "mip.milp:milp_plain",
            LINEAR_CRITERIA,
        ),
        _exact("milp-bigm", "HiGHS on the big-M model", "mip.milp:milp_big_m", LINEAR_CRITERIA),
        _exact(
            "cpsat",
            "OR-Tools CP-SAT on the compact model (extra)",
            "mip.cpsat:cpsat",
            LINEAR_CRITERIA,
        ),
        _exact(
            "brute-force", "all n^m allocations", "search.brute_force:brute_force", any_criterion
        ),
        _exact("by-cost", "allocations in order of cost", "search.by_cost:by_cost", any_criterion),
        Solver(
            "heuristic",
            "local search, with a lower bound",
            BuiltIn("heuristic:heuristic"),
            LINEAR_CRITERIA,
            honours=_FOUR_RULES,
        ),
        _algorithm1("", "first", "the first chore"),
        _algorithm1("-ratio", "ratio", "the least added cost per load shed"),
        _algorithm1("-costliest", "costliest", "the costliest chore"),
        _algorithm(
            "round-robin",
            "the best of the n rotations",
            "round_robin:round_robin",
            "ef1 prop1",
            _COST_ONE,
        ),
        _algorithm(
            "round-robin-single",
            "round-robin in the given order",
            "round_robin:round_robin_single",
            "ef1 prop1",
        ),
        _scheme("eq1", 6),
        _scheme("ef1", 11),
        _weighted(
            _algorithm(
                "greedy-eqx",
                "the least loaded per share takes her costliest",
                "greedy:greedy_eqx",
                "eqx eqx-nonzero",
            )
        ),
        _algorithm(
            "envy-cycle", "top-trading envy-cycle elimination", "envy_cycle:envy_cycle", "ef1"
        ),
        _weighted(
            _algorithm(
                "bid-and-take",
                "Li, Li and Wu's PROPX algorithm",
                "greedy:bid_and_take",
                "propx propx-nonzero prop1",
                _COST_ONE,
            )
        ),
        _weighted(
            _algorithm(
                "weighted-picking",
                "Wu, Zhang and Zhou's reversed sequence",
                "weighted_picking:weighted_picking",
                "ef1",
            )
        ),
        _algorithm(
            "hffd", "Huang and Segal-Halevi's first fit decreasing", "hffd:hffd", "13/11-mms"
        ),
    )
}

POLISH = "+polish"


def find_solver(name: SolverLike, folder: Path = Path(), keys: Collection[str] = ()) -> Solver:
    """A built-in name, ``file.py:function``, ``module:function`` or a callable.

    Any name may end in ``+polish``, which keeps the solver's guarantee. ``keys`` names the
    parameters that it will be given.
    """
    if isinstance(name, Solver):
        return name
    if isinstance(name, str) and name.endswith(POLISH):
        base = find_solver(name.removesuffix(POLISH), folder, keys)
        both, honours = Both(base.implements, LINEAR_CRITERIA), set(base.honours) & set(_FOUR_RULES)
        base = replace(base, implements=both, honours=tuple(sorted(honours)))
        return replace(base, name=base.name + POLISH, load=Polished(base.load))
    if callable(name) or (isinstance(name, str) and ":" in name):
        from chorebench.solvers.plugins.user_solver import user_solver

        return user_solver(name, folder, keys)
    if isinstance(name, str) and name.endswith(".py"):
        raise InputError(f"{name}: name the function too, as in {name}:allocate")
    solver = look_up("solver", name, SOLVERS)
    if unknown_keys := set(keys) - ({"epsilon"} if solver.takes_epsilon else set()):
        raise InputError(f"{name} has no parameter {min(unknown_keys)}")
    return solver
