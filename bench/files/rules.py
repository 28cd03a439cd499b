"""Shares and rules in a table: strips with a value for each agent, and one with the copies.

A column called ``share`` or ``max`` may well be a chore, and stored files must keep their meaning.
So such columns take effect only if the user says so, or if the table has a cross.
"""

from dataclasses import dataclass, field
from typing import Any

from chorebench.bench.files.advice import flag
from chorebench.bench.files.cells import MISSING, is_plain, is_text
from chorebench.bench.files.crosses import is_cross
from chorebench.bench.files.options import ReadOptions, check_one_rule_each
from chorebench.bench.files.reading import Reading
from chorebench.bench.files.rule_values import RuleCell, rule_values
from chorebench.bench.files.strips import Axis, Strip, Table, strip_called
from chorebench.bench.files.vocabulary import (
    AGENT_WORDS,
    COPIES,
    FACT_WORDS,
    NO_LIMIT_WORDS,
    RULE_COLUMNS,
    RULE_FLAGS,
    SEATS_WORDS,
    rule_hinted_by,
    rule_named_by,
)
from chorebench.models.errors import InputError, quoted


@dataclass
class TableRules:
    is_active: bool = False
    strips: dict[str, Strip] = field(default_factory=dict)  # Each rule has its values in one.

    def values(self, table: Table, reading: Reading) -> dict[str, Any]:
        """Read the rules for the agents and items that remain, as keywords of `Instance`."""
        keywords = {}
        for rule, strip in self.strips.items():
            crossings = table.across(strip).strips
            cells = [
                RuleCell(table.cell(strip, each), table.place(strip, each)) for each in crossings
            ]
            if rule == COPIES:
                _announce_missing_seats(strip, cells, table, reading)
            if rule in (COPIES, "shares"):
                _refuse_zeros(rule, cells, crossings, table)
            keywords[rule] = rule_values(rule, cells, reading, trusted=table.is_ours)
        return keywords


def _announce_missing_seats(
    strip: Strip, cells: list[RuleCell], table: Table, reading: Reading
) -> None:
    """An item with no number has one copy, which is not what a course with no limit means."""
    are_seats = strip.is_called(SEATS_WORDS)
    for cell in cells:
        if NO_LIMIT_WORDS.fullmatch(str(cell.typed)) or (are_seats and cell.typed in MISSING):
            reading.notice(
                f"{cell.place} has no number, and is read as 1",
                f"for a seat for everyone, write {len(table.agents.strips)}",
            )


def _refuse_zeros(rule: str, cells: list[RuleCell], crossings: list[Strip], table: Table) -> None:
    for cell, crossing in zip(cells, crossings):
        if cell.typed in (0, "0"):
            raise InputError(
                f"{cell.place}: {rule} must be positive; to leave out "
                f"{quoted(crossing.name)}, give {table.how_to_ignore([crossing])}"
            )


def as_a_rule(strip: Strip) -> str:
    """Say how to make a rule of the strip, if its label hints at one."""
    rule = rule_hinted_by(strip.label)
    if rule is None:
        return ""
    return f"if it is a rule, give {flag(RULE_FLAGS[rule], strip.label)}"


def rules_take_effect(table: Table, reading: Reading) -> bool:
    options = reading.options
    if options.asks_for_rules or table.has_our_rules:
        return True
    return options.rules is None and _has_crosses(table, reading)


def take_rules(axis: Axis, table: Table, rules: TableRules, reading: Reading) -> None:
    """Set aside the strips of rules along an axis: copies among the agents, others among items."""
    if axis is table.agents:
        copies = _copies(table, reading)
        found = {} if copies is None else {COPIES: copies}
    else:
        strips = axis.strips + axis.outside
        named = rules_among(strips, axis.word, reading.options, table.has_our_rules)
        if not rules.is_active and table.is_ours:
            return
        if not rules.is_active and named:
            labels = quoted([strip.label for strip, _ in named])
            kind = reading.options.kind or "chores"
            reading.rules_are_idle(f"{labels} count as {kind}, not rules")
            return
        found = one_strip_each(named)
    for strip in dict.fromkeys(found.values()):
        axis.set_aside(strip)
    rules.strips |= found


def rules_among(
    strips: list[Strip], word: str, options: ReadOptions, exact_labels: bool = False
) -> list[tuple[Strip, str]]:
    """Return the strips that have rules, each with its rule. The user's choice goes first."""
    chosen = {rule: strip_called(name, strips, word) for rule, name in options.rule_columns.items()}
    check_one_rule_each(chosen)
    found: dict[Strip, str] = {}
    free = [strip for strip in strips if not strip.is_kept and strip not in chosen.values()]
    for strip in free:
        rule = RULE_COLUMNS.get(strip.label.lower()) if exact_labels else _rule_named_in(strip)
        if rule and rule not in chosen:
            found[strip] = rule
    if options.rules and not exact_labels:
        # A fact such as FTE is no chore, so it is the rule that it hints at, if no other strip is.
        for strip in free:
            rule = rule_hinted_by(strip.label) if strip.is_called(FACT_WORDS) else None
            if rule and rule not in (*chosen, *found.values()):
                found[strip] = rule
    return [*((strip, rule) for rule, strip in chosen.items()), *found.items()]


def _rule_named_in(strip: Strip) -> str | None:
    return next(filter(None, map(rule_named_by, strip.labels)), None)


def one_strip_each(rules: list[tuple[Strip, str]]) -> dict[str, Strip]:
    strips: dict[str, Strip] = {}
    for strip, rule in rules:
        if rule in strips:
            first = strips[rule].label
            raise InputError(
                f"the rule of {quoted(first)} is repeated by {quoted(strip.label)}; "
                f"choose one, as with {flag(RULE_FLAGS[rule], first)}"
            )
        strips[rule] = strip
    return strips


def _copies(table: Table, reading: Reading) -> Strip | None:
    """A strip called "copies" counts only if rules are asked for, since it may be an agent."""
    options = reading.options
    agents = table.agents
    candidates = agents.strips + agents.outside
    if options.copies_row is not None:
        wanted = str(options.copies_row)
        at_position = [strip for strip in candidates if str(strip.number) == wanted]
        return at_position[0] if at_position else strip_called(wanted, candidates, agents.word)
    if table.has_our_rules or (table.is_ours and not options.asks_for_rules):
        return None
    for strip in candidates:
        if strip.label.lower() != COPIES or strip.is_kept:
            continue
        if options.asks_for_rules:
            return strip
        reading.rules_are_idle(f"{quoted(strip.label)} is not read as the items' copies")
    seats = [strip for strip in candidates if strip.is_called(SEATS_WORDS) and not strip.is_kept]
    if options.kind != "goods" or len(seats) != 1:
        return None
    if options.rules:
        return seats[0]
    reading.rules_are_idle(f"{quoted(seats[0].label)} is not read as the seats of the goods")
    return None


def _has_crosses(table: Table, reading: Reading) -> bool:
    """Whether some cross stands among costs or fills a column. Other crosses are only ticks."""
    if not reading.options.words and all(
        is_plain(table.cells_of(row)) for row in table.rows.strips
    ):
        return False
    for column in table.columns.strips:
        if column.is_called(FACT_WORDS) or column.is_called(AGENT_WORDS):
            continue
        amounts = list(map(reading.amount, table.cells_of(column)))
        if not any(map(is_cross, amounts)):
            continue
        has_costs = any(cell != "" and not is_text(cell) for cell in amounts)
        is_priced = any(map(reading.is_priced, table.cells_of(column)))
        if has_costs or is_priced or all(map(is_cross, amounts)):
            return True
    return False
