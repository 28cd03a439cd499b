"""Parsing JSON exactly, and within limits."""

import json
import re
from itertools import accumulate
from typing import Any

from chorebench.models.errors import InputError, quoted
from chorebench.models.limits import MAX_CELLS, MAX_NESTING, check_limit
from chorebench.models.numbers import MAX_DIGITS

_NOT_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]+')


def parsed_json(text: str) -> Any:
    """Decimals stay text, so that they are read exactly. A repeated key is an error."""
    check_limit("the number of values", text.count(","), MAX_CELLS)
    for depth in accumulate(1 if mark in "[{" else -1 for mark in _NOT_BRACKETS.sub("", text)):
        check_limit("the depth of nesting", depth, MAX_NESTING)
    try:
        return json.loads(
            text,
            parse_float=str,
            parse_int=lambda digits: int(digits) if len(digits) <= MAX_DIGITS else digits,
            parse_constant=str,
            object_pairs_hook=_without_repeats,
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: {error.msg}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {quoted(key)} is repeated")
        found[key] = value
    return found
