"""Rules and quotas in words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from chorebench.models.quotas import EVERYONE, Quota
from chorebench.models.rules import BY_AGENT, RULES, Names


def listed_rules(
    rules: Mapping[str, tuple[Any, ...]], typed: Mapping[str, tuple[str, ...]], names: Names
) -> Iterator[tuple[str, list[str]]]:
    """For each rule, its title and its entries. A share or count that is idle is listed too."""
    agents, items = names.agents, names.items
    for rule in RULES:
        value = rules.get(rule, ())
        if rule in typed:
            unsaid, title = "1", rule
            if rule != "shares":
                unsaid, title = "no limit", f"{BY_AGENT[rule]} {names.item}s"
            yield title, _each(agents, [text or unsaid for text in typed[rule]])
        elif value and rule == "copies":
            several = [k for k, count in enumerate(value) if count > 1]
            named = [f"{items[k]} {value[k]}" for k in several]
            yield rule, [f"{value[0]} each"] if len(set(value)) == 1 else named
        elif value and rule in ("forbidden", "required"):
            yield rule, [f"{items[item]} for {agents[agent]}" for agent, item in value]
        elif value and rule == "groups":
            yield (
                rule,
                [f"at most {each['most']} of {_set(each['items'], items)}" for each in value],
            )
        elif value:
            yield rule, [in_words(quota, names) for quota in RULES[rule].quotas(value, names)]


def _each(names: Sequence[str], texts: list[str]) -> list[str]:
    if len(set(texts)) == 1 < len(texts):
        return [f"{texts[0]} each"]
    return [f"{name} {text}" for name, text in zip(names, texts)]


def _set(chosen: Sequence[int], items: Sequence[str]) -> str:
    return "{" + ", ".join(dict.fromkeys(items[item] for item in chosen)) + "}"


def in_words(quota: Quota, names: Names) -> str:
    _, items, least, most = quota
    agent = "everyone" if quota.agent == EVERYONE else names.agents[quota.agent]
    if len(items) == 1 and least == most:
        return f"{agent} must {'not ' * (most == 0)}get {names.items[items[0]]}"
    limits = [f"at least {least}"] * (least > 0) + [f"at most {most}"] * (most < len(items))
    plural = "s" * ((most if most < len(items) else least) != 1)
    which = names.item + plural if len(items) == names.m else f"of {_set(items, names.items)}"
    return f"{agent} gets {' and '.join(limits)} {which}"
