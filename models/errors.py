"""What chorebench raises, and warns of, when its input is at fault."""

import difflib
import importlib
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import ModuleType
from typing import TypeVar

Entry = TypeVar("Entry")
_NOT_THE_CALLER = ("chorebench", "contextlib", "functools")


class InputError(ValueError):
    """Bad input or usage. The message names the place and the cause, on one line.

    Examples:
        >>> try:
        ...     cb.Instance([[1, "many"]])
        ... except cb.InputError as error:
        ...     print(error)
        agent 'agent1', chore 'chore2': 'many' is not a number
    """


class InputWarning(UserWarning):
    """Input that was accepted, but perhaps not as its author expects.

    Examples:
        To stop at every doubt:

        >>> import warnings
        >>> warnings.simplefilter("error", cb.InputWarning)
    """


def warn(message: str) -> None:
    """The warning points at the nearest line outside chorebench."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_CALLER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Let an error from inside name the place first."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def quoted(value: object) -> str:
    """A user's value, short enough for a one-line message."""
    try:
        text = repr(value)
    except ValueError:
        return "a very long number"
    return text if len(text) <= 60 else text[:57] + "..."


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    choices = list(known)
    close = difflib.get_close_matches(str(name).lower(), choices, n=1)
    listed = ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")
    hint = f"did you mean {close[0]!r}?" if close else f"choose from: {listed or 'none'}"
    return InputError(f"unknown {kind} {quoted(name)}; {hint}")


def look_up(kind: str, name: str, registry: Mapping[str, Entry]) -> Entry:
    try:
        return registry[name]
    except (KeyError, TypeError):
        raise unknown(kind, name, registry) from None


def import_extra(module: str, extra: str, purpose: str, package: str = "") -> ModuleType:
    """Import an optional dependency, or name the command that installs it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        package = package or module.partition(".")[0]
        raise InputError(
            f"{purpose} needs the {extra!r} extra: run pip install {package} "
            f'(or pip install ".[{extra}]" in a clone of chorebench)'
        ) from None
