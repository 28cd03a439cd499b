"""Each safeguard behind `proven` is removed in turn, and the test that guards it must then fail."""

import importlib
import inspect
import runpy
import textwrap
from functools import cache, reduce
from pathlib import Path

import pytest

from chorebench.solvers.search.lists import finishing, listing

ARITHMETIC, NODES = "kernels/test_arithmetic.py", "search/test_nodes.py"
LINEAR, KNAPSACKS = "search/bounds/test_linear.py", "search/bounds/test_knapsacks.py"
LISTS = "search/test_lists.py"
TYPES, RULES = "branch_and_price/test_types.py", "test_rules.py"
PROGRAM, GOODS = "branch_and_price/test_program.py", "test_goods_and_groups.py"

# For each guard, with its arguments: the function, the safeguard in it, and what is left without.
GUARDS = {
    (ARITHMETIC, "test_costs_are_correctly_rounded"): [
        ("kernels.encoding:_weights", "< 2**53", "< 2**63"),
    ],
    (ARITHMETIC, "test_regrets_are_correctly_rounded"): [
        ("kernels.encoding:_regrets", ">= 2**26", ">= 2**50"),
    ],
    (ARITHMETIC, "test_costs_too_small_for_floats"): [
        ("kernels.encoding:_rounded", "max(w * q / p, SMALLEST)", "w * q / p"),
        ("kernels.problem:above", " + DUST", ""),
        ("kernels.problem:below", " - DUST", ""),
    ],
    (ARITHMETIC, "test_the_margin_encloses_long_sums"): [
        ("kernels.problem:above", "1 + margin", "1"),
        ("kernels.problem:below", "1 - margin", "1"),
        ("kernels.problem:margin_for", "m + n + max_rows(n) + 16", "1"),
    ],
    (ARITHMETIC, "test_a_rest_keeps_its_digits_beside_a_huge_item"): [
        (
            "kernels.problem:with_item",
            "rest + min(cost, removed)",
            "rest + cost + removed - max(cost, removed)",
        ),
    ],
    (ARITHMETIC, "test_limits_are_rounded_to_whole_units_and_no_further"): [
        ("kernels.problem:round_up", "/ grain, margin", "/ grain, 0"),
        ("kernels.problem:round_down", "/ grain, margin", "/ grain, 0"),
    ],
    (ARITHMETIC, "test_fairness_against_the_definitions"): [
        ("kernels.exact:_meets", "exceeds(problem, exact, owner, part, i, j)", "False"),
        ("kernels.exact:_meets", "load * ratio, margin", "load * ratio, 0"),
    ],
    (ARITHMETIC, "test_the_incumbent_only_gets_cheaper"): [
        (
            "kernels.incumbent:offer",
            "is_cheaper(exact, best.trial, best.owner)",
            "cost < value[COST]",
        ),
        ("kernels.incumbent:offer", "above(cost, problem.margin) - value", "cost - value"),
        ("kernels.encoding:encode", "0.999 *", "1.001 *"),
    ],
    (NODES, "test_limits_enclose_every_fair_allocation"): [
        ("search.node:_tighten_limits", "below(held.load, margin)", "held.load"),
        ("search.node:_tighten_limits", "below(held.rest, margin)", "held.rest"),
        ("search.node:_tighten_limits", "above(held.reach, margin)", "held.reach"),
    ],
    (NODES, "test_a_rest_may_equal_its_yardstick", "prop1"): [
        ("search.node:new_node", "[MOST_REST, agent], margin", "[MOST_REST, agent], 0"),
    ],
    (NODES, "test_the_cap_by_envy_is_rounded_up"): [
        ("search.node:_cap_by_envy", "above(seen, problem.margin)", "seen"),
    ],
    (LINEAR, "test_the_bound_and_its_fixing_keep_the_optimum"): [
        ("search.bounds.safe:safe_bound", "problem.margin * magnitude", "0"),
        ("search.bounds.safe:safe_bound", "= problem.cost[agent, item]", "+= 0"),
    ],
    (LINEAR, "test_any_multipliers_give_a_true_bound", 1): [
        ("search.bounds.safe:safe_bound", "multipliers[r] > 0", "True"),
    ],
    (LINEAR, "test_any_multipliers_give_a_true_bound", float("inf")): [
        ("search.bounds.safe:safe_bound", "magnitude < MAX_MAGNITUDE", "True"),
    ],
    (KNAPSACKS, "test_any_prices_give_a_true_bound", 0.5): [
        ("search.bounds.lagrange:choose_bundles", "4 * problem.margin", "0"),
    ],
    (KNAPSACKS, "test_any_prices_give_a_true_bound", 1e308): [
        ("search.bounds.lagrange:choose_bundles", "magnitude < MAX_MAGNITUDE", "True"),
    ],
    (KNAPSACKS, "test_the_best_bundle", True): [
        ("search.bounds.lagrange:_fill", "[LOW, agent], margin", "[LOW, agent], 0"),
        ("search.bounds.lagrange:_fill", "[HIGH, agent], margin", "[HIGH, agent], 0"),
        ("search.bounds.lagrange:_fill", "n + agent], margin", "n + agent], 0"),
    ],
    (KNAPSACKS, "test_a_knapsack_that_is_cut_short_gives_a_lower_bound", "monkeypatch"): [
        (
            "search.bounds.knapsack:best_bundle",
            "_least_value(items, size, gainful, 0, stack[0], window, removal)",
            "best",
        ),
    ],
    (NODES, "test_a_settled_node_holds_nothing_cheaper"): [
        ("search.ties:settles", "_make_exactly_cheapest(problem, exact, node, best.trial)", "pass"),
        (
            "search.ties:settles",
            "is_cheaper(exact, best.trial, best.owner)",
            "total < best.value[COST]",
        ),
        ("search.ties:_is_out_of_reach", "exceeds(problem, exact, trial, 0, agent, other)", "True"),
    ],
    (NODES, "test_loads_that_tie_in_floats_are_added_exactly"): [
        ("search.ties:settles", "not loads_are_cheaper", "True or loads_are_cheaper"),
    ],
    (NODES, "test_the_two_sides_of_a_load_cover_it"): [
        ("search.branching:on_load", "units / grain, problem.margin", "units / grain, 0"),
        ("search.branching:on_load", "1) / grain, problem.margin", "1) / grain, 0"),
    ],
    (NODES, "test_the_two_sides_of_the_level_cover_it"): [
        ("search.branching:on_level", "    return True", "    branch.up += 1e-15; return True"),
    ],
    (NODES, "test_equal_agents_and_equal_chores_keep_one_order", None): [
        (
            "search.node:_break_symmetry",
            "if allowed[twin, item]:",
            "if allowed[twin, item] and item:",
        ),
        (
            "search.node:_break_symmetry",
            "if allowed[agent, twin]:",
            "if agent and allowed[agent, twin]:",
        ),
    ],
    (NODES, "test_passes_end_at_the_optimum", None): [
        ("search.tree:_next_side", "if path[at].pending", "if False"),
        ("search.passes:Passes._continue", "current.cutoff >= to_beat", "True"),
    ],
    (NODES, "test_the_bare_search_ends_at_the_optimum", None): [
        (
            "search.dive:_can_pay",
            "below(below(rest, margin) * shares[holder], margin) - has",
            "rest - path.seen[holder, view].load - plan.natural[depth, holder, view]",
        ),
        ("search.dive:_least_rest", "seen.rest + natural - spared", "seen.rest + natural"),
    ],
    (LISTS, "test_the_optimum_is_found"): [
        ("search.lists.listing:_enumerate", "LEVELS)) - 1", "LEVELS)) + 3"),
        ("search.lists.listing:_enumerate", "LEVELS)) + 2", "LEVELS)) - 2"),
        ("search.lists.listing:number_free_items", "problem.weight[agent, item] == 0", "False"),
        (
            "search.lists.cover:room_left",
            "max(math.floor(fall * ROOM) - 1, 0)",
            "2 * math.floor(fall * ROOM)",
        ),
    ],
    (LISTS, "test_what_is_cut_short_is_not_finished", "monkeypatch", finishing, "STEPS"): [
        (
            "search.lists.listing:_enumerate",
            "return TOO_MANY, most_steps",
            "return found, most_steps",
        ),
    ],
    (LISTS, "test_what_is_cut_short_is_not_finished", "monkeypatch", finishing, "SEARCH_WORK"): [
        ("search.lists.cover:search_lists", "    return False", "    return True"),
    ],
    (LISTS, "test_what_is_cut_short_is_not_finished", "monkeypatch", listing, "MAX_BUNDLES"): [
        ("search.lists.listing:_enumerate", "return TOO_MANY, step", "return found, step"),
    ],
    (KNAPSACKS, "test_the_best_bundle_by_table", True): [
        ("kernels.recurrence:_round_values", "math.floor", "math.ceil"),
        (
            "search.bounds.tabled:table_steps",
            "[LOW, agent] * grain, margin",
            "[LOW, agent] * grain, 0",
        ),
        (
            "search.bounds.tabled:table_steps",
            "[HIGH, agent] * grain, margin",
            "[HIGH, agent] * grain, 0",
        ),
        ("search.bounds.tabled:table_steps", "+ agent] * grain, margin", "+ agent] * grain, 0"),
    ],
    (RULES, "test_limits_times_shares_are_rounded_outward"): [
        ("kernels.problem:at_least", "factor, margin)", "factor, 0)"),
        ("kernels.problem:at_most", "factor, margin)", "factor, 0)"),
        ("search.node:new_node", "[MOST_LOAD, agent], margin", "[MOST_LOAD, agent], 0"),
    ],
    (RULES, "test_the_kernels_test_rules_and_every_part"): [
        ("kernels.exact:is_fair", "return allowed and", "return True and"),
        ("kernels.exact:is_fair", "range(len(exact.parts))", "range(1)"),
        ("kernels.encoding:_factors", "not problem.instance.ruled_by", "True"),
    ],
    (PROGRAM, "test_any_duals_give_a_true_bound", object): [
        ("branch_and_price.duality:safe_bound", "duals < 0", "False"),
        ("branch_and_price.duality:safe_bound", "reduced < 0", "False"),
    ],
    (PROGRAM, "test_sums_stay_inside_machine_integers"): [
        ("branch_and_price.duality:whole_duals", "(magnitude + 1) * largest", "magnitude + 1"),
    ],
    (PROGRAM, "test_costs_are_rounded_down"): [
        ("branch_and_price.duality:whole_costs", " - (costs != 0)", ""),
    ],
    (PROGRAM, "test_infeasibility_is_not_taken_on_trust", "monkeypatch"): [
        (
            "branch_and_price.program:Program.solve",
            "self._along_the_ray(beyond)",
            "Bound(beyond, 0, 0, 0)",
        ),
    ],
    (TYPES, "test_a_node_is_inherited_with_all_its_allocations", "monkeypatch"): [
        ("branch_and_price.types.relaxation:Types.inherited", " | ~was_pooled", ""),
    ],
    (TYPES, "test_a_near_tie_is_no_tie"): [
        (
            "branch_and_price.tree:Tree._closes",
            "return bound > self.cutoff and self._is_logged(node, bound)",
            "return True",
        ),
    ],
    (GOODS, "test_the_kernels_test_groups_and_goods"): [
        ("kernels.exact:is_fair", " and are_within_limits(exact.counts)", ""),
        ("kernels.exact:_meets", "j == i or form == OTHERS_ENVY", "j == i"),
    ],
    (GOODS, "test_limits_keep_every_fair_allocation_of_goods"): [
        ("search.node:_floor_by_others_items", "below(rests[j], margin)", "rests[j]"),
        (
            "search.node:_floor_by_others_items",
            "below(needed, margin) - above(min(heaviest, lightest), margin)",
            "needed - min(heaviest, lightest)",
        ),
    ],
    (GOODS, "test_products_that_tie_in_floats_are_compared_exactly", "monkeypatch"): [
        ("baselines.nash:NashStanding.offer", "cost - step + margin", "cost - 1e-3"),
    ],
    ("test_solve.py", "test_an_offer_is_checked_exactly"): [
        (
            "standing:Standing.offer",
            "satisfies(problem.instance, owner, self.task.criterion)",
            "True",
        ),
    ],
    ("test_solve.py", "test_every_answer_is_checked_again"): [
        ("solve:_judged", "if is_fair else", "if True else"),
    ],
}


@cache
def functions_of(file):
    return runpy.run_path(str(Path(__file__).parent / file))


@pytest.mark.parametrize(
    ("guard", "place", "safeguard", "without"),
    [
        pytest.param(guard, *each, id=" ".join(each[:2]))
        for guard in GUARDS
        for each in GUARDS[guard]
    ],
)
def test_its_guard_fails_without_it(guard, place, safeguard, without, monkeypatch, uncompiled):
    module_name, _, name = place.partition(":")
    module = importlib.import_module(f"chorebench.solvers.{module_name}")
    function = reduce(getattr, name.split("."), module)
    source = textwrap.dedent(inspect.getsource(function))
    assert source.count(safeguard) == 1
    exec(source[source.index("def ") :].replace(safeguard, without), scope := dict(vars(module)))
    monkeypatch.setattr(function, "__code__", scope[function.__name__].__code__)
    file, test, *arguments = guard
    with pytest.raises(AssertionError):
        functions_of(file)[test](
            *(monkeypatch if each == "monkeypatch" else each for each in arguments)
        )
