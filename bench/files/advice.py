"""Advice in messages, written so that its flags can be pasted into a shell."""

import shlex
from collections.abc import Iterable

from chorebench.models.errors import InputError

STATE_THE_LAYOUT = (
    "any layout can be stated with --header-rows, --name-column, --data-rows and --data-columns"
)


class LayoutError(InputError):
    """A table whose parts cannot be told apart. The message ends with the way that always works."""

    def __init__(self, cause: str, *remedies: str) -> None:
        super().__init__(clauses(cause, *remedies, STATE_THE_LAYOUT))

    def __reduce__(self) -> tuple[type[InputError], tuple[object, ...]]:
        return InputError, self.args


def clauses(*parts: str) -> str:
    """Join the parts of a message that are not empty."""
    return "; ".join(part for part in parts if part)


def flag(name: str, text: str) -> str:
    """Write a flag with a user's text, which is always in quotes and never cut short."""
    if "'" in text:
        return f"{name} {shlex.quote(text)}"
    return f"{name} '{text}'"


def first_and_rest(first: str, count: int) -> str:
    """Name the first of ``count`` things, and count the others."""
    if count == 1:
        return first
    return f"{first} and {count - 1:,} more"


def as_ranges(numbers: Iterable[int]) -> str:
    """Write numbers as the options for a layout take them, such as ``2-4,7``."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ",".join(map(_as_range, runs))


def _as_range(run: list[int]) -> str:
    if len(run) == 1:
        return str(run[0])
    return f"{run[0]}-{run[-1]}"
