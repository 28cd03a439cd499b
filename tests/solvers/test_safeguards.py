"""Each safeguard behind `proven` is removed in turn, and the test that guards it must then fail.

A safeguard is a statement under a comment that starts with "Safeguard:". `mutation.py` says how one
is found and changed. Neither step reads a name, so the code can be renamed and moved.
"""

import math
import runpy
from functools import cache
from pathlib import Path

import pytest

from chorebench.solvers.methods.search.lists import finishing, listing
from mutation import marked_statements, mutate

ARITHMETIC = "methods/kernels/test_arithmetic.py"
NODES = "methods/search/test_nodes.py"
QUESTIONS = "methods/search/test_questions.py"
EFFICIENT = "methods/search/test_efficient_search.py"
THREADS = "test_threads.py"
DEGREES = "test_degrees.py"
LINEAR = "methods/search/bounds/test_linear.py"
KNAPSACKS = "methods/search/bounds/test_knapsacks.py"
LISTS = "methods/search/test_lists.py"
TYPES = "methods/branch_and_price/test_types.py"
TWO_WEIGHTS = "methods/search/test_two_weights.py"
RULES = "test_rules.py"
PROGRAM = "methods/branch_and_price/test_program.py"
GOODS = "test_goods_and_groups.py"
GENERAL = "test_general_problems.py"
OBJECTIVES = "../models/test_objectives.py"
SOLVE = "front/test_solve.py"
MILP = "methods/mip/test_milp.py"
STAGES = "methods/mip/test_stages.py"
LEFTOVERS = "test_leftovers.py"
SEATS = "methods/test_seats.py"
LEFTOVER_PROOFS = "methods/proof/test_leftover_proofs.py"
MONKEYPATCH = object()  # as an argument of a test, it stands for that fixture

# What is left without a safeguard: a pattern in its statement, and what replaces that.
SKIPPED = None
ALWAYS, NEVER = ("A", "True"), ("A", "False")
UNROUNDED, FIELD_UNROUNDED = ("F(A, B)", "A"), ("F(A.X, B)", "A.X")

# For each test, with its arguments: the safeguards that it guards.
GUARDS = {
    (ARITHMETIC, "test_costs_are_correctly_rounded"): [
        ("floats divide only numbers that they hold exactly", ("2**53", "2**63")),
    ],
    (ARITHMETIC, "test_regrets_are_correctly_rounded"): [
        ("cross products in floats must be exact", ("A < SMALL_TOTAL", "A < 2**50")),
    ],
    (ARITHMETIC, "test_floats_choose_the_cheapest_agents_or_nobody"): [
        ("floats choose the cheapest agents only if they tell all unequal costs apart", NEVER),
    ],
    (ARITHMETIC, "test_costs_too_small_for_floats"): [
        ("no positive number underflows to zero", ("max(A, B)", "A")),
        ("rounding up allows for tiny numbers that were raised", ("A * B + C", "A * B")),
        ("rounding down allows for tiny numbers that were raised", ("A * B - C", "A * B")),
    ],
    (ARITHMETIC, "test_the_margin_encloses_long_sums"): [
        ("rounding up allows for tiny numbers that were raised", ("1 + A", "1")),
        ("rounding down allows for tiny numbers that were raised", ("1 - A", "1")),
        ("the margin grows with the length of a sum", ("A + 16", "1")),
    ],
    (ARITHMETIC, "test_a_rest_keeps_its_digits_beside_a_huge_item"): [
        (
            "a rest is never a difference, in which a huge item would swallow its digits",
            ("A + min(B, C)", "A + B + C - max(B, C)"),
        ),
    ],
    (ARITHMETIC, "test_limits_are_rounded_to_whole_units_and_no_further"): [
        ("a whole number of weights is rounded down as a float", ("F(A / B, C)", "A / B")),
        ("a whole number of weights is rounded up as a float", ("F(A / B, C)", "A / B")),
    ],
    (ARITHMETIC, "test_fairness_against_the_definitions"): [
        ("a near tie in fairness is decided exactly", NEVER),
        ("floats call an allocation unfair only if it is clearly so", ("F(A + B, C)", "A + B")),
    ],
    (ARITHMETIC, "test_the_incumbent_only_gets_cheaper"): [
        ("a near tie in cost is decided exactly", NEVER),
        ("the cost to beat is rounded up", UNROUNDED),
        ("the least difference of two costs is rounded down", ("0.999", "1.001")),
    ],
    (NODES, "test_limits_enclose_every_fair_allocation"): [
        ("a load that is held is rounded down", FIELD_UNROUNDED),
        ("a rest that is held is rounded down", UNROUNDED),
        ("a load within reach is rounded up", FIELD_UNROUNDED),
    ],
    (NODES, "test_a_rest_may_equal_its_yardstick", "prop1"): [
        ("a cap on a rest is rounded up", FIELD_UNROUNDED),
    ],
    (NODES, "test_the_cap_by_envy_is_rounded_up"): [
        ("what another's bundle may cost her is rounded up", UNROUNDED),
    ],
    (LINEAR, "test_the_bound_and_its_fixing_keep_the_optimum"): [
        ("the linear bound is lowered by all that rounding can amount to", ("A * B", "0")),
        ("prices are worked out afresh, not taken from the simplex method", SKIPPED),
    ],
    (LINEAR, "test_any_multipliers_give_a_true_bound", 1): [
        ("a negative multiplier is left out", ALWAYS),
    ],
    (LINEAR, "test_any_multipliers_give_a_true_bound", math.inf): [
        ("a linear bound that may have overflowed is none", ("A < B", "True")),
    ],
    (KNAPSACKS, "test_any_prices_give_a_true_bound", 0.5): [
        ("the knapsack bound is lowered by all that rounding can amount to", ("A - B", "A")),
    ],
    (KNAPSACKS, "test_any_prices_give_a_true_bound", 1e308): [
        ("prices that may overflow give no bound", NEVER),
    ],
    (KNAPSACKS, "test_the_best_bundle", True): [
        ("a knapsack's floor is rounded down", UNROUNDED),
        ("a knapsack's ceiling is rounded up", UNROUNDED),
        ("a knapsack's cap on the rest is rounded up", UNROUNDED),
    ],
    (KNAPSACKS, "test_a_knapsack_that_is_cut_short_gives_a_lower_bound", MONKEYPATCH): [
        ("a knapsack that is cut short gives its fractional bound", ("min(A, B)", "A")),
    ],
    (NODES, "test_a_settled_node_holds_nothing_cheaper"): [
        ("costs that round to one float are told apart", SKIPPED),
        ("a completion that seems to tie is compared exactly", ("not A", "True")),
        ("a rest that seems out of reach is tested exactly", ALWAYS),
    ],
    (NODES, "test_loads_that_tie_in_floats_are_added_exactly"): [
        ("loads that seem to tie are added exactly", ALWAYS),
    ],
    (NODES, "test_the_two_sides_of_a_load_cover_it"): [
        ("the lower side of a load is rounded up", UNROUNDED),
        ("the upper side of a load is rounded down", UNROUNDED),
    ],
    (NODES, "test_the_two_sides_of_the_level_cover_it"): [
        ("the two sides of the level meet", ("A", "A + 1e-15")),
    ],
    (NODES, "test_equal_agents_and_equal_chores_keep_one_order", None): [
        (
            "an agent may have every item after the first that her twin may have",
            ("A[B, C]", "A[B, C] and C"),
        ),
        ("an item may go to the first agent who may have its twin", ("A[B, C]", "B and A[B, C]")),
    ],
    (NODES, "test_copies_have_owners_in_strictly_rising_order"): [
        (
            "two items are kept apart only by a group of which she may not have two",
            ("A < 2", "A < 3"),
        ),
    ],
    (NODES, "test_passes_end_at_the_optimum", None): [
        ("both sides of every branch are searched", NEVER),
        ("a pass proves no more than its cutoff", ALWAYS),
    ],
    (THREADS, "test_subtrees_cover_the_pass", MONKEYPATCH, 3): [
        ("the subtree that is split off takes the other side of the branch", ("not A", "A")),
        ("a side that is split off stays in the pass", ("A.F(B, C)", "C")),
        ("a subtree is dropped only once the kernel has finished it", ("A != B", "0 <= A < 2")),
        ("a pass has ended only when all its subtrees have", ("not A", "len(A) < 2")),
    ],
    (THREADS, "test_the_way_down_is_skipped_only_above_the_pending_sides"): [
        ("no bound is skipped at a node that the search returns to", ("A if B else C", "A")),
    ],
    (THREADS, "test_what_is_found_in_the_background_is_taken_over", MONKEYPATCH): [
        ("a bound from the background comes with the incumbent that it speaks of", SKIPPED),
    ],
    (THREADS, "test_a_bound_may_rise_while_a_pass_is_paused"): [
        ("a pass of questions has covered only the least that any of its calls asked", ALWAYS),
    ],
    (NODES, "test_the_bare_search_ends_at_the_optimum", None): [
        ("what a bundle lacks is rounded down", ("F(A * B, C) - D", "A * B * (1 + 4 * C) - D")),
        ("the least rest allows for the item that is removed", ("A + B - C", "A + B")),
    ],
    (NODES, "test_the_bare_search_foresees_which_chore_is_removed", None, MONKEYPATCH): [
        ("an item that weighs nothing limits the removed one only if it may be removed", ALWAYS),
        ("an item is kept only if the room cannot pay for it and all lighter ones", ALWAYS),
    ],
    (LISTS, "test_the_optimum_is_found"): [
        ("a bundle's least level is rounded down", ("A - 1", "A + 3")),
        ("a bundle's highest level is rounded up", ("A + 2", "A - 2")),
        ("no lists are made with an item that the recurrence sets aside", NEVER),
        ("the room falls by no more than the cutoff has", ("max(A - 1, 0)", "2 * A")),
    ],
    (LISTS, "test_what_is_cut_short_is_not_finished", MONKEYPATCH, finishing, "STEPS"): [
        ("a list that ran out of steps is not used", ("(A, B)", "(0, B)")),
    ],
    (LISTS, "test_what_is_cut_short_is_not_finished", MONKEYPATCH, finishing, "SEARCH_WORK"): [
        ("a search of lists that gives up says so", ("False", "True")),
    ],
    (LISTS, "test_what_is_cut_short_is_not_finished", MONKEYPATCH, listing, "MAX_BUNDLES"): [
        ("a list that ran out of room is not used", ("(A, B)", "(0, B)")),
    ],
    (KNAPSACKS, "test_the_best_bundle_by_table", True): [
        ("the values of the recurrence are rounded down", ("math.floor", "math.ceil")),
        ("a table's least load is rounded down", UNROUNDED),
        ("a table's most load is rounded up", UNROUNDED),
        ("a table's most rest is rounded up", UNROUNDED),
    ],
    (RULES, "test_limits_times_shares_are_rounded_outward"): [
        ("a lower limit times a share is rounded down", UNROUNDED),
        ("an upper limit times a share is rounded up", UNROUNDED),
        ("a cap on a load is rounded up", FIELD_UNROUNDED),
    ],
    (RULES, "test_the_kernels_test_rules_and_every_part"): [
        ("no forbidden pair is fair", NEVER),
        ("no wrong number of items is fair", NEVER),
        ("every condition is tested", ("len(A)", "1")),
        ("whole sides count per share", ("A and B", "A")),
    ],
    (PROGRAM, "test_any_duals_give_a_true_bound", object): [
        ("a dual of the wrong sign counts as zero", ("A < 0", "False")),
        ("each column is at the better of its limits", ("A < 0", "False")),
    ],
    (PROGRAM, "test_sums_stay_inside_machine_integers", 2.0**10, 1): [
        ("no sum overflows a machine integer", ("A + B + C", "B + C")),
    ],
    (PROGRAM, "test_sums_stay_inside_machine_integers", 0.0, 30): [
        ("no sum overflows a machine integer", ("A + B + C", "A + B")),
    ],
    (PROGRAM, "test_only_small_numbers_go_into_machine_integers"): [
        ("machine integers are used only for small numbers", ("A and B", "A")),
        ("machine integers are used only for small numbers", ("A and B", "B")),
    ],
    (PROGRAM, "test_costs_are_rounded_down"): [
        ("a cost's float may be too large, so one unit is taken off", ("A - B", "A")),
    ],
    (PROGRAM, "test_infeasibility_is_not_taken_on_trust", MONKEYPATCH): [
        (
            "HiGHS's ray is believed only if it gives a positive bound",
            ("A.F(B)", "DualBound(B, 0, 0, 0)"),
        ),
    ],
    (TYPES, "test_a_node_is_inherited_with_all_its_allocations", MONKEYPATCH): [
        ("an arc that was never in the pool is not lost with it", ("A | ~B", "A")),
    ],
    (TWO_WEIGHTS, "test_a_rounded_row_keeps_every_fair_allocation_within_the_limits"): [
        ("a row is rounded only if its clip is one of the weights", ("A or B", "A")),
        ("the least lead is that of the fewest items against the most", ("1 + A", "2 + A")),
        ("the largest lead is that of the most items against the fewest", ("1 + A", "A")),
    ],
    (TWO_WEIGHTS, "test_only_plain_ef1_is_rounded"): [
        ("rows are rounded only under plain EF1 with equal shares", ALWAYS),
    ],
    (TWO_WEIGHTS, "test_no_allocation_saves_less_than_the_least_saving"): [
        (
            "a class saves nothing only if its loads are fixed at the incumbent's sum",
            ("A or B", "A"),
        ),
        (
            "a class saves nothing only if its loads are fixed at the incumbent's sum",
            ("A or B", "B"),
        ),
    ],
    (TWO_WEIGHTS, "test_a_tie_is_closed_only_if_nothing_is_cheaper"): [
        ("a tie is closed only within the least saving", ("A - B", "A - 2 * B")),
    ],
    (TWO_WEIGHTS, "test_only_the_plain_sum_of_normalised_loads_has_a_least_saving"): [
        (
            "only the plain sum of normalised loads is a sum of whole weights over totals",
            ("A and B", "A"),
        ),
    ],
    (TYPES, "test_a_near_tie_is_no_tie"): [
        ("a near tie closes a node only if the sharp bound does", ALWAYS),
    ],
    (GOODS, "test_the_kernels_test_groups_and_goods"): [
        ("no broken quota of a group is fair", ALWAYS),
        ("envy of goods needs the rests of the others' bundles", ("A or B", "A")),
    ],
    (GOODS, "test_limits_keep_every_fair_allocation_of_goods"): [
        ("the rest of another's goods is rounded down", UNROUNDED),
        ("what she needs with one more good is rounded down", ("F(A, B) - C", "A * (1 + B) - C")),
    ],
    (QUESTIONS, "test_a_curve_and_its_limits_are_rounded_outward"): [
        ("a curve is rounded down", ("A - B * C", "A")),
        ("the height that a curve may reach is rounded up", ("F(A + B, C)", "A * (1 - 1e-6)")),
        ("a load may be zero while the room allows for that", ALWAYS),
    ],
    (QUESTIONS, "test_near_ties_beside_a_good_that_nobody_values"): [
        ("an item with no weight comes first or last, whatever a curve's slope is", NEVER),
    ],
    (QUESTIONS, "test_a_knapsack_with_a_curve"): [
        ("a tangent is lowered by all that rounding can amount to", SKIPPED),
    ],
    (QUESTIONS, "test_only_a_product_that_is_no_better_than_the_rivals_is_ruled_out"): [
        ("a product says nothing if one more agent may have a positive value", NEVER),
    ],
    (QUESTIONS, "test_a_cutoff_allows_every_load_of_an_allocation_within_it"): [
        ("a question's cutoff is rounded up", ("A.F(B, C)", "float(B)")),
        ("the least value that the cutoff demands is rounded down", FIELD_UNROUNDED),
        ("the largest load that the cutoff allows is rounded up", UNROUNDED),
    ],
    (QUESTIONS, "test_near_ties_are_all_collected"): [
        ("a collected allocation lowers the cutoff only to above its cost", ("A + B", "A - B")),
    ],
    (QUESTIONS, "test_allocations_that_time_left_unjudged_leave_the_problem_open"): [
        ("a pass whose allocations were not all judged has not ended", SKIPPED),
    ],
    (QUESTIONS, "test_a_pass_proves_no_more_than_its_cutoff"): [
        ("a pass of questions proves no more than it has asked", ALWAYS),
    ],
    (QUESTIONS, "test_leximin_where_many_agents_tie"): [
        ("only an agent whose twin has been tried is passed over", ("A not in B", "not B")),
        ("loads are spread evenly only where all have one unit", NEVER),
    ],
    (QUESTIONS, "test_a_level_that_is_not_proven_ends_the_search"): [
        ("a level counts only once it is proven", NEVER),
    ],
    (QUESTIONS, "test_an_even_split_claims_no_more_than_it_has_shown"): [
        ("an even split is best only for agents who are alike", ALWAYS),
        ("a split is even only if its loads differ by at most one weight", ("A <= 1", "A <= 2")),
    ],
    (DEGREES, "test_no_better_ratio_is_past_the_cost_to_beat"): [
        (
            "a better allocation may have the largest of the smaller strains",
            ("max(A, default=B)", "min(A, default=B)"),
        ),
    ],
    (EFFICIENT, "test_a_limit_on_two_rates_is_rounded_up"): [
        ("a limit on two rates is rounded up", ("F(A / B, C)", "A / B")),
    ],
    (EFFICIENT, "test_a_tie_in_floats_invites_no_swap"): [
        ("weights that are equal as floats are equal only if loads are whole in floats", ALWAYS),
    ],
    (EFFICIENT, "test_a_swap_may_break_a_rule"): [
        ("a swap may break the quota of a group", NEVER),
    ],
    (EFFICIENT, "test_efficiency_where_counts_are_limited"): [
        ("rates decide only where any number of items may change hands", ("A and B", "A")),
    ],
    (EFFICIENT, "test_the_best_fair_allocation_may_be_inefficient"): [
        ("an allocation that Python may yet reject lowers no cutoff", ("A and B", "A")),
    ],
    (EFFICIENT, "test_an_allocation_that_went_untested_leaves_the_problem_open"): [
        ("nothing is proven once an allocation has gone untested", NEVER),
    ],
    (EFFICIENT, "test_a_looser_question_follows_a_stricter_one"): [
        ("the root's basis may hold the rows of a stricter question", SKIPPED),
    ],
    (MILP, "test_weights_near_the_tolerance_of_highs"): [
        ("a model with tiny weights is not presolved", NEVER),
    ],
    (STAGES, "test_leximin_tells_levels_apart_that_tie_in_floats", MONKEYPATCH): [
        ("a level that later ones depend on is settled exactly", ALWAYS),
        ("a near tie in the present level is kept for the later ones", NEVER),
    ],
    (STAGES, "test_nash_leaves_out_the_agent_who_adds_least"): [
        ("it matters to the product which agents are left with nothing", SKIPPED),
    ],
    (STAGES, "test_nash_at_a_load_between_two_steps_of_the_grid"): [
        ("a load that is scaled down is not whole, and gets tangents for chords", ("A == B", "1")),
    ],
    (STAGES, "test_nash_in_whole_coefficients"): [
        (
            "CP-SAT's coefficients are rounded down, so that its bound is a true one",
            ("math.floor", "math.ceil"),
        ),
    ],
    (STAGES, "test_a_contradicted_bound_is_dropped", MONKEYPATCH): [
        ("a bound that a fair allocation contradicts is dropped", NEVER),
    ],
    (STAGES, "test_a_later_stage_can_refute_an_earlier_one", MONKEYPATCH): [
        ("an allocation that beats a settled stage voids what the solver has claimed", NEVER),
    ],
    (SOLVE, "test_an_offer_is_checked_exactly"): [
        ("whatever a method offers is tested exactly", ALWAYS),
    ],
    (SOLVE, "test_every_answer_is_checked_again"): [
        ("whatever a solver answers is tested exactly", ALWAYS),
    ],
    (GENERAL, "test_both_exact_tests_follow_the_definitions"): [
        ("the whole sides have the condition's factor", ("A * B", "B")),
        ("the whole sides have the condition's slack", ("A // 1", "0")),
        ("floats judge fairness with the condition's factor", ("A.X * B", "B")),
        ("floats judge fairness with the condition's slack", ("A * B", "0.0")),
    ],
    (GENERAL, "test_a_factor_and_a_slack_are_rounded_outward"): [
        ("the rest that a condition allows is rounded up", UNROUNDED),
        ("a slack is rounded up before it is taken off", UNROUNDED),
        ("the load that a condition needs is rounded down", UNROUNDED),
    ],
    (GENERAL, "test_limits_enclose_every_fair_allocation"): [
        ("no bound is worked out with a factor below 1", ALWAYS),
        ("envy implies proportionality only up to its slack", ("A or B", "B")),
        ("the spare cost buys load at her own rate", ("A / B", "A")),
        ("only an objective that follows the loads has rates", ALWAYS),
    ],
    (GENERAL, "test_twins_are_alike_in_the_objective_too"): [
        ("twin agents are alike in the objective too", NEVER),
        ("twin items are alike in the objective too", NEVER),
    ],
    (OBJECTIVES, "test_a_threshold_demands_just_what_its_cost_allows"): [
        ("the next level is the nearest that any agent can have", ("min(A)", "max(A)")),
    ],
    (OBJECTIVES, "test_products_that_tie_in_floats_are_compared_exactly"): [
        ("floats compare two products only if these are clearly apart", ALWAYS),
    ],
    (OBJECTIVES, "test_a_product_that_is_barely_better_is_within_the_cost_to_beat"): [
        ("the shortfall to beat allows for the rounding of logarithms", ("A + B", "A")),
    ],
    (OBJECTIVES, "test_the_bound_on_a_product_is_below_its_exact_cost"): [
        ("the bound on a product allows for the rounding of logarithms", ("A - B", "A")),
    ],
    (LEFTOVERS, "test_the_exact_test_keeps_the_rules"): [
        ("an item that is required may not be left over", NEVER),
        ("no more items are left over than may be", NEVER),
    ],
    (LEFTOVERS, "test_counting_allows_for_the_leftover"): [
        ("what may be left over needs no place", ("A - B", "A")),
    ],
    (LEFTOVERS, "test_the_least_envy_may_leave_the_best_good_over"): [
        ("her best good may be left over", ("A or B", "A")),
    ],
    (LEFTOVERS, "test_a_node_with_too_little_room_stays_open_if_the_rest_may_be_left"): [
        ("a class that its agents have too little room for may be left over", ("A > B", "A > 0")),
    ],
    (LEFTOVERS, "test_an_objectives_table_counts_nothing_for_what_is_left_over"): [
        ("an item that is left over has its own cost", SKIPPED),
    ],
    (LEFTOVERS, "test_the_best_allocation_without_fairness"): [
        ("with leftovers, the transportation problem has not been solved", ("A and B", "A")),
    ],
    (LEFTOVERS, "test_a_limit_on_the_leftover_can_make_a_chore_efficient"): [
        ("a limit on the leftover is one on a count", NEVER),
    ],
    (LEFTOVERS, "test_each_bound_of_the_compiled_search_agrees", 1): [
        ("what is left over fits every level", ("A or B", "A")),
        ("the exact test compares no agent with what is left over", ("A.X", "len(A.cost)")),
        ("what is left over is not envied", ("A.X", "len(A.cost)")),
    ],
    (LEFTOVERS, "test_a_better_allocation_may_use_what_is_left_over"): [
        (
            "an allocation is efficient by its sum only if the best sum is known",
            ("A and B", "not A or B"),
        ),
    ],
    (LEFTOVERS, "test_propagation_keeps_every_fair_allocation", "chores"): [
        ("what is left over caps no rest", ("A.X", "len(A.cost)")),
    ],
    (LEFTOVERS, "test_methods_that_give_out_everything_say_so"): [
        ("types give out every item", NEVER),
    ],
    (LEFTOVERS, "test_no_cut_loses_an_efficient_allocation"): [
        ("a trade that takes what is left over needs it to be left", SKIPPED),
        ("a trade that leaves more over needs room for that", NEVER),
    ],
    (SEATS, "test_the_best_bundles_take_only_what_they_decide"): [
        ("ceilings on the loads bound only an objective of the loads", NEVER),
        ("the ceilings are worked out only where machine integers are exact", ALWAYS),
    ],
    (SEATS, "test_an_agent_who_loses_two_courses_is_charged_once"): [
        ("no loss of an agent is charged to two overbooked items", ("A - B", "A")),
    ],
    (SEATS, "test_a_strict_factor_does_not_hold_an_agent_against_herself"): [
        ("no ceiling limits its own agent's rest", SKIPPED),
    ],
    (SEATS, "test_a_fair_allocation_below_the_ceilings_is_not_called_the_best"): [
        ("a node whose best bundles are unfair or break a rule stays open", NEVER),
    ],
    (SEATS, "test_the_best_bundles_claim_no_more_than_is_true"): [
        ("one more holder is tried than there are free copies", ("A + 1", "max(A, 1)")),
    ],
    (SEATS, "test_going_back_forgets_what_lower_ceilings_ruled_out"): [
        ("a bundle that was best under lower ceilings is forgotten", NEVER),
    ],
    (LEFTOVERS, "test_reserved_copies_lose_no_allocation"): [
        ("copies are reserved only where each agent has one", ("max(A, 2)", "2")),
        ("agents with reserved copies are no twins", SKIPPED),
        ("reserved copies are no twins", SKIPPED),
    ],
    (LEFTOVER_PROOFS, "test_a_proof_for_less_leftover_does_not_hold_for_more"): [
        ("a bound allows for the prices of what is left over", ("A - B", "A")),
    ],
    (GENERAL, "test_the_search_by_types_takes_only_what_a_type_decides"): [
        ("types know no other objective, factor or slack", NEVER),
    ],
}


@cache
def functions_of(file):
    return runpy.run_path(str(Path(__file__).parent / file))


def test_every_safeguard_has_a_guard():
    assert {safeguard for own in GUARDS.values() for safeguard, _ in own} == set(
        marked_statements()
    )


@pytest.mark.parametrize(
    ("guard", "safeguard", "change"),
    [pytest.param(guard, *each, id=each[0]) for guard in GUARDS for each in GUARDS[guard]],
)
@pytest.mark.slow
def test_its_guard_fails_without_it(guard, safeguard, change, monkeypatch, uncompiled):
    file, test, *arguments = guard
    guarding = functions_of(file)[test]
    mutate(monkeypatch, safeguard, change)
    with pytest.raises(AssertionError):
        guarding(*(monkeypatch if each is MONKEYPATCH else each for each in arguments))
