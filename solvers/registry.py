"""The solvers by name."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from chorebench.models.errors import InputError, look_up
from chorebench.solvers.loading import BuiltIn, Polished
from chorebench.solvers.solver import Guarantee, Solver

SolverLike = str | Solver | Callable[..., Any]


def _exact(name: str, description: str, location: str) -> Solver:
    return Solver(name, description, BuiltIn(location), exact=True)


def _algorithm1(suffix: str, pick: str, moved: str) -> Solver:
    load = BuiltIn("algorithms.algorithm1:algorithm1", pick)
    return Solver(f"algorithm1{suffix}", f"Algorithm 1, moving {moved}", load, ("eq1",), _COST_ONE)


def _scheme(fairness: str, theorem: int) -> Solver:
    description = f"the two-agent scheme of Theorem {theorem}"
    load, within = (
        BuiltIn(f"algorithms.{fairness}_scheme:{fairness}_scheme"),
        Guarantee("gap", None),
    )
    return Solver(
        f"{fairness}-scheme", description, load, (fairness,), within, agents=2, takes_epsilon=True
    )


_COST_ONE = Guarantee("social_cost", Fraction(1))

SOLVERS = {
    solver.name: solver
    for solver in (
        _exact("auto", "the fastest way to the strongest status", "auto:auto"),
        _exact("search", "exact branch and bound", "search.driver:search"),
        _exact("milp", "HiGHS on the compact model, tuned", "mip.milp_tuned:milp"),
        _exact("milp-plain", "HiGHS on the compact model, untuned", "mip.milp:milp_plain"),
        _exact("milp-bigm", "HiGHS on the big-M model", "mip.milp:milp_big_m"),
        _exact("cpsat", "OR-Tools CP-SAT on the compact model (extra)", "mip.cpsat:cpsat"),
        _exact("brute-force", "all n^m allocations", "search.brute_force:brute_force"),
        Solver("heuristic", "local search, with a lower bound", BuiltIn("heuristic:heuristic")),
        _algorithm1("", "first", "the first chore"),
        _algorithm1("-ratio", "ratio", "the least added cost per load shed"),
        _algorithm1("-costliest", "costliest", "the costliest chore"),
        Solver(
            "round-robin",
            "the best of the n rotations",
            BuiltIn("algorithms.round_robin:round_robin"),
            ("ef1", "prop1"),
            _COST_ONE,
        ),
        Solver(
            "round-robin-single",
            "round-robin in the given order",
            BuiltIn("algorithms.round_robin:round_robin_single"),
            ("ef1", "prop1"),
        ),
        _scheme("eq1", 6),
        _scheme("ef1", 11),
        Solver(
            "greedy-eqx",
            "the least loaded takes her costliest",
            BuiltIn("algorithms.greedy:greedy_eqx"),
            ("eqx", "eqx-nonzero"),
        ),
        Solver(
            "envy-cycle",
            "top-trading envy-cycle elimination",
            BuiltIn("algorithms.envy_cycle:envy_cycle"),
            ("ef1",),
        ),
        Solver(
            "bid-and-take",
            "Li, Li and Wu's PROPX algorithm",
            BuiltIn("algorithms.greedy:bid_and_take"),
            ("propx", "propx-nonzero", "prop1"),
            _COST_ONE,
        ),
    )
}

POLISH = "+polish"


def find_solver(name: SolverLike, folder: Path = Path()) -> Solver:
    """A built-in name, ``file.py:function``, ``module:function`` or a callable.

    Any name may end in ``+polish``, which keeps the solver's guarantee.
    """
    if isinstance(name, Solver):
        return name
    if isinstance(name, str) and name.endswith(POLISH):
        base = find_solver(name.removesuffix(POLISH), folder)
        return replace(base, name=base.name + POLISH, load=Polished(base.load))
    if callable(name) or (isinstance(name, str) and ":" in name):
        from chorebench.solvers.plugins.user_solver import user_solver

        return user_solver(name, folder)
    if isinstance(name, str) and name.endswith(".py"):
        raise InputError(f"{name}: name the function too, as in {name}:allocate")
    return look_up("solver", name, SOLVERS)
