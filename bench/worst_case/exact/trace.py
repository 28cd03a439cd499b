"""One run of an algorithm on symbolic costs: its comparisons, or why it cannot be followed."""

import sys
from fractions import Fraction
from traceback import walk_stack
from typing import NamedTuple, NoReturn

from chorebench.bench.worst_case.exact.forms import Form, Point, Sign, Size

WATCHED = "__watched__"  # marks the globals of the user's functions, as they are followed


class Obstacle(NamedTuple):
    """What an algorithm does that cannot be followed, and what its author can write instead."""

    deed: str
    remedy: str


class Unfollowable(BaseException):
    """Not an Exception, so that the function's own handlers let it through."""


class Decision(NamedTuple):
    """The outcome of a comparison. Floats may have decided it wrongly, by up to ``error``."""

    sign: Sign
    error: Fraction | int = 0

    def negated(self) -> "Decision":
        return Decision(self.sign.negated(), self.error)

    def condition(self, share_of_error: Fraction | int = 1) -> Sign:
        """What the costs must meet if it comes out so."""
        form, strict = self.sign
        slack = share_of_error * self.error
        return Sign((*form[:-1], form[-1] + slack), strict) if slack else self.sign


def place_in_users_code() -> str:
    frames = (each for each in walk_stack(sys._getframe()) if WATCHED in each[0].f_globals)
    return next((f"{frame.f_code.co_filename}, line {line}" for frame, line in frames), "")


class Trace:
    """A run at a point. Any other run that makes the same ``decisions`` gives the same answer.

    Where rounding leaves a comparison open, it comes out as ``start`` says, if that does.
    """

    def __init__(self, size: Size, point: Point, start: list[Decision], home: str) -> None:
        self.size, self.point, self._start = size, point, start
        self._home = home  # the place of the function as a whole
        self.decisions: list[Decision] = []
        self.obstacle = ""
        self.rounds_at = ""  # the place of the first comparison of floats
        self.is_close = False  # rounding may have decided something at this very point
        self._known: set[Sign] = set()

    def decide(self, form: Form, strict: bool, error: Fraction | int = 0) -> bool:
        holds = (sign := Sign(form, strict)).holds(self.point)
        if error:
            self.rounds_at = self.rounds_at or place_in_users_code()
            if abs(self.point.value(form)) <= error:
                self.is_close, position = True, len(self.decisions)
                holds = self._start[position].sign == sign if position < len(self._start) else holds
        elif not any(form[:-1]):
            return holds
        if (outcome := sign if holds else sign.negated()) not in self._known or error:
            self.decisions.append(Decision(outcome, error))
            self._known.update(() if error else [outcome])
        return holds

    def give_up(self, obstacle: Obstacle, place: str = "") -> NoReturn:
        """The reason stays, even if the function catches the exception."""
        self.obstacle = self.obstacle or explained(
            obstacle, place or place_in_users_code() or self._home
        )
        raise Unfollowable


def explained(obstacle: Obstacle, place: str) -> str:
    deed, remedy = obstacle
    return f"{place}: the algorithm {deed}, which cannot be followed exactly; {remedy}"
