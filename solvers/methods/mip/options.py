"""The options of HiGHS and CP-SAT. A run can record them from here without importing either."""

from typing import Any

# HiGHS prunes within absolute tolerances near 1e-6, so costs are magnified past them.
OBJECTIVE_SCALE = 1000
# A run ends at this gap in a loss, which is well inside the tolerance of `optimal`.
CLOSING_GAP = 1e-7

HIGHS: dict[str, Any] = {
    "threads": 1,
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": CLOSING_GAP * OBJECTIVE_SCALE,
}

# The compact and big-M models add this. A restart has lost the optimum of an ordinary small one.
HIGHS_ON_MODELS: dict[str, Any] = {"mip_allow_restart": False}

# The solver `milp` adds these. After its warm start and its reduced-cost fixing, the heuristics
# of HiGHS rarely find anything better.
HIGHS_TUNED: dict[str, Any] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}

# Branch and price solves its linear programs with these. Presolve would lose the basis and the ray.
# Steepest-edge weights and scaling would be worked out again after each change, although the rows
# are well scaled already.
HIGHS_LP: dict[str, Any] = {
    "threads": 1,
    "output_flag": False,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,  # This is Devex pricing.
    "simplex_scale_strategy": 0,  # This turns scaling off.
}

CPSAT = {"num_workers": 1, "linearization_level": 2}

# A report lists the options under these titles.
BY_SOLVER = {
    "HiGHS": HIGHS,
    "HiGHS on the models": HIGHS_ON_MODELS,
    "HiGHS in milp": HIGHS_TUNED,
    "HiGHS in auto": HIGHS_LP,
    "CP-SAT": CPSAT,
}
