"""The solvers by name."""

from collections.abc import Callable, Collection
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from chorebench.models.criteria import Criterion
from chorebench.models.errors import InputError, look_up
from chorebench.models.kinds import KINDS
from chorebench.solvers.loading import BuiltIn, Polished
from chorebench.solvers.solver import Both, Guarantee, Named, Solver, any_criterion, linear

SolverLike = str | Solver | Callable[..., Any]

_COST_ONE, _WELFARE_ONE = Guarantee("social_cost", Fraction(1)), Guarantee("welfare", Fraction(1))
_BOTH, _GOODS, _SHARES = tuple(KINDS), ("goods",), ("shares",)


def _general(
    name: str,
    description: str,
    location: str,
    implements: Callable[[Criterion], bool] = linear,
    **more: Any,
) -> Solver:
    """One that reads a problem, and so knows both kinds and every rule."""
    usual: dict[str, Any] = {"honours": None, "kinds": _BOTH, "exact": True}
    return Solver(name, description, BuiltIn(location), implements, **usual | more)


def _algorithm(name: str, description: str, location: str, criteria: str, **more: Any) -> Solver:
    load = BuiltIn(f"algorithms.{location}")
    return Solver(name, description, load, Named(tuple(criteria.split())), **more)


def _algorithm1(suffix: str, pick: str, moved: str) -> Solver:
    load, description = BuiltIn("algorithms.algorithm1:algorithm1", pick), "Algorithm 1, moving "
    return Solver(f"algorithm1{suffix}", description + moved, load, Named(("eq1",)), _COST_ONE)


def _scheme(fairness: str, theorem: int, kinds: tuple[str, ...]) -> Solver:
    description, function = f"the two-agent scheme of Theorem {theorem}", f"{fairness}_scheme"
    scheme = _algorithm(f"{fairness}-scheme", description, f"{function}:{function}", fairness)
    limits: dict[str, Any] = {"agents": 2, "kinds": kinds, "needs_normalised": True}
    return replace(scheme, guarantee=Guarantee("gap", None), takes_epsilon=True, **limits)


_GENERAL = (
    _general("auto", "the fastest way to the strongest status", "stages:auto", any_criterion),
    _general("search", "exact branch and bound", "stages:search"),
    _general("milp", "HiGHS on the compact model, tuned", "mip.milp_tuned:milp"),
    _general("milp-plain", "HiGHS on the compact model, untuned", "mip.milp:milp_plain"),
    _general("milp-bigm", "HiGHS on the big-M model", "mip.milp:milp_big_m"),
    _general("cpsat", "OR-Tools CP-SAT on the compact model (extra)", "mip.cpsat:cpsat"),
    _general("brute-force", "all n^m allocations", "search.brute_force:brute_force", any_criterion),
    _general("by-cost", "allocations, the best first", "search.by_cost:by_cost", any_criterion),
    _general("heuristic", "local search, with a bound", "stages:heuristic", exact=False),
    _general(
        "max-nash",
        "the most Nash welfare, exactly",
        "baselines.nash:max_nash",
        Named(("none", "ef1", "prop1")),
        kinds=_GOODS,
        exact=False,
        refuses_shares=True,
    ),
    _general(
        "leximin",
        "the best for the worst off, then the next, exactly",
        "baselines.leximin:leximin",
        any_criterion,
        exact=False,
        refuses_shares=True,
    ),
)
# They take polynomial time.
ALGORITHMS = (
    _algorithm1("", "first", "the first chore"),
    _algorithm1("-ratio", "ratio", "the least added cost per load shed"),
    _algorithm1("-costliest", "costliest", "the costliest chore"),
    _algorithm(
        "round-robin",
        "the best of the n rotations",
        "round_robin:round_robin",
        "ef1 prop1",
        guarantee=_COST_ONE,
        for_goods=_WELFARE_ONE,
        kinds=_BOTH,
    ),
    _algorithm(
        "round-robin-single",
        "round-robin in the given order",
        "round_robin:round_robin_single",
        "ef1 prop1",
        kinds=_BOTH,
    ),
    _scheme("eq1", 6, ("chores",)),
    _scheme("ef1", 11, _BOTH),
    _algorithm(
        "greedy-eqx",
        "the least loaded per share takes her costliest",
        "greedy:greedy_eqx",
        "eqx eqx-nonzero",
        honours=_SHARES,
    ),
    _algorithm(
        "greedy-eq1",
        "the worst off per share takes her most valuable",
        "greedy:greedy_eqx",
        "eq1 eqx eqx-nonzero",
        honours=_SHARES,
        kinds=_GOODS,
    ),
    _algorithm("envy-cycle", "envy-cycle elimination", "envy_cycle:envy_cycle", "ef1", kinds=_BOTH),
    _algorithm(
        "bid-and-take",
        "Li, Li and Wu's PROPX algorithm",
        "greedy:bid_and_take",
        "propx propx-nonzero prop1",
        guarantee=_COST_ONE,
        honours=_SHARES,
    ),
    _algorithm(
        "weighted-picking",
        "the agent with the fewest turns per share picks",
        "weighted_picking:weighted_picking",
        "ef1",
        honours=_SHARES,
        kinds=_BOTH,
    ),
    _algorithm(
        "constrained-picking",
        "agents pick in turn what the rules leave them",
        "constrained_picking:constrained_picking",
        "none ef1 prop1 eq1",
        honours=None,
        kinds=_BOTH,
    ),
    _algorithm("hffd", "Huang and Segal-Halevi's first fit decreasing", "hffd:hffd", "13/11-mms"),
)
SOLVERS = {solver.name: solver for solver in _GENERAL + ALGORITHMS}

POLISH = "+polish"


def find_solver(name: SolverLike, folder: Path = Path(), keys: Collection[str] = ()) -> Solver:
    """A built-in name, ``exec:program``, ``file.py:function``, ``module:function`` or a callable.

    Any name may end in ``+polish``, which keeps the solver's guarantee. ``keys`` names the
    parameters that it will be given.
    """
    if isinstance(name, Solver):
        return name
    if isinstance(name, str) and name.endswith(POLISH):
        base = find_solver(name.removesuffix(POLISH), folder, keys)
        base = replace(base, implements=Both(base.implements, linear))
        return replace(base, name=base.name + POLISH, load=Polished(base.load))
    if callable(name) or (isinstance(name, str) and ":" in name):
        from chorebench.solvers.plugins.user_program import is_program, user_program
        from chorebench.solvers.plugins.user_solver import user_solver

        if is_program(name):
            return user_program(str(name), folder)
        return user_solver(name, folder, keys)
    if isinstance(name, str) and name.endswith(".py"):
        raise InputError(f"{name}: name the function too, as in {name}:allocate")
    if isinstance(name, str) and "/" in name:
        raise InputError(f"{name}: to run a program, write exec:{name}")
    solver = look_up("solver", name, SOLVERS)
    if unknown_keys := set(keys) - ({"epsilon"} if solver.takes_epsilon else set()):
        raise InputError(f"{name} has no parameter {min(unknown_keys)}")
    return solver
