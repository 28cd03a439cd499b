"""One run of an algorithm on symbolic costs: its comparisons, or why it cannot be followed."""

import sys
from fractions import Fraction
from traceback import walk_stack
from typing import NamedTuple, NoReturn

from chorebench.bench.worst_case.exact.forms import CostPoint, LinearForm, Sign, Size

WATCHER = "__watcher__"  # The user's functions have this global while they are followed.


class Obstacle(NamedTuple):
    """What an algorithm does that cannot be followed, and what its author can write instead."""

    deed: str
    remedy: str

    def at(self, place: str) -> str:
        return (
            f"{place}: the algorithm {self.deed}, which cannot be followed exactly; {self.remedy}"
        )


class Unfollowable(BaseException):
    """It is not an Exception, so that the function's own handlers let it through."""


class Decision(NamedTuple):
    """The outcome of a comparison. Floats may have decided it wrongly, by up to ``error``."""

    sign: Sign
    error: Fraction | int = 0

    def negated(self) -> "Decision":
        return Decision(self.sign.negated(), self.error)

    def condition(self, share_of_error: Fraction | int = 1) -> Sign:
        """What the costs must meet if the comparison comes out so."""
        slack = share_of_error * self.error
        if not slack:
            return self.sign
        *coefficients, constant = self.sign.form
        return Sign((*coefficients, constant + slack), self.sign.strict)


def place_in_users_code() -> str:
    """The file and line that the innermost followed function has reached, if one is running."""
    for frame, line in walk_stack(sys._getframe()):
        if WATCHER in frame.f_globals:
            return f"{frame.f_code.co_filename}, line {line}"
    return ""


class Trace:
    """A run at a point. Any other run that makes the same decisions gives the same answer.

    Attributes:
        decisions: These are its comparisons of costs so far, in order.
        obstacle: It says where and why the run could not be followed, and is empty if it could.
        rounds_at: This is the place of the first comparison of floats, if there was one.
        is_close: Rounding may have decided something at this very point.
    """

    def __init__(self, size: Size, point: CostPoint, start: list[Decision], home: str) -> None:
        """The run is meant to begin as ``start`` does. ``home`` is the place of the function."""
        self.size = size
        self.decisions: list[Decision] = []
        self.obstacle = ""
        self.rounds_at = ""
        self.is_close = False
        self._point = point
        self._start = start
        self._home = home
        self._settled: set[Sign] = set()

    def decide(self, form: LinearForm, strict: bool, error: Fraction | int = 0) -> bool:
        """Whether the form is above zero or, unless strict, at zero. The outcome is recorded."""
        sign = Sign(form, strict)
        if error:
            return self._decide_with_rounding(sign, error)
        holds = sign.holds(self._point)
        depends_on_costs = any(form[:-1])
        outcome = sign if holds else sign.negated()
        if depends_on_costs and outcome not in self._settled:
            self._settled.add(outcome)
            self.decisions.append(Decision(outcome))
        return holds

    def _decide_with_rounding(self, sign: Sign, error: Fraction | int) -> bool:
        """Where rounding leaves a comparison open, it comes out as the start prescribes."""
        if not self.rounds_at:
            self.rounds_at = place_in_users_code()
        holds = sign.holds(self._point)
        if abs(self._point.value(sign.form)) <= error:
            self.is_close = True
            position = len(self.decisions)
            if position < len(self._start):
                holds = self._start[position].sign == sign
        self.decisions.append(Decision(sign if holds else sign.negated(), error))
        return holds

    def give_up(self, obstacle: Obstacle, place: str = "") -> NoReturn:
        """End the run. The first reason stays, even if the function catches the exception."""
        if not self.obstacle:
            self.obstacle = obstacle.at(place or place_in_users_code() or self._home)
        raise Unfollowable
