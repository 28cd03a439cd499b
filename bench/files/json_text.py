"""Parsing JSON exactly, and within limits."""

import json
import re
from typing import Any

from chorebench.models.errors import InputError, quoted
from chorebench.models.limits import MAX_CELLS, MAX_NESTING, check_limit
from chorebench.models.numbers import MAX_DIGITS

# This matches a whole string, in which brackets do not count, or a run of other text.
_NOT_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]+')


def parsed_json(text: str) -> Any:
    """Decimals stay text, so that they are read exactly. A repeated key is an error."""
    check_limit("the number of values", text.count(","), MAX_CELLS)
    _check_nesting(text)
    try:
        return json.loads(
            text,
            parse_float=str,
            parse_int=_integer,
            parse_constant=str,
            object_pairs_hook=_without_repeats,
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: {_cause(error)}") from None


def _cause(error: json.JSONDecodeError) -> str:
    """The parser says only what it expected, so the text that it found is shown too."""
    found = error.doc[error.pos :].partition("\n")[0]
    if not found:
        return f"the JSON ends too early ({error.msg})"
    if found[0] in "]}" and error.doc[: error.pos].rstrip().endswith(","):
        return "JSON allows no comma before a closing bracket"
    return f"this is not JSON from {quoted(found)} on ({error.msg})"


def _check_nesting(text: str) -> None:
    """The parser recurses, so the depth is checked before it starts."""
    depth = 0
    for bracket in _NOT_BRACKETS.sub("", text):
        depth += 1 if bracket in "[{" else -1
        check_limit("the depth of nesting", depth, MAX_NESTING)


def _integer(digits: str) -> int | str:
    """A number that is too long stays text, so that it is refused later, with its place."""
    if len(digits) > MAX_DIGITS:
        return digits
    return int(digits)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {quoted(key)} is repeated")
        found[key] = value
    return found
