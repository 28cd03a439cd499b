"""Questions to z3 about costs that are not negative, in rows that sum to 1."""

import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache, reduce

from chorebench.bench.worst_case.exact.forms import Form, Point, Sign, Size, Ways
from chorebench.models.errors import import_extra
from chorebench.solvers.clock import Clock

z3 = import_extra("z3", "prove", "an exact worst case", "z3-solver")

NO_TIMEOUT = 2**32 - 1
FIRST_SLICE, SLICE_GROWTH = 1.0, 1.3  # seconds
_VALUE = re.compile(r"\(v\d+ (\(- )?(?:\(/ )?(\(- )?(\d+)\.0\)?(?: (\d+)\.0)?")


def _number(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"


def _sum(times: Sequence[int]) -> str:
    terms = " ".join(f"(* {_number(each)} v{k})" for k, each in enumerate(times) if each)
    return f"(+ 0 {terms})"


def _compared(form: Form, relation: str) -> str:
    common = math.lcm(*(each.denominator for each in form))
    *times, constant = (int(each * common) for each in form)
    return f"({relation} {_sum(times)} {_number(-constant)})"


@lru_cache(1 << 16)
def text_of(sign: Sign) -> str:
    return _compared(sign.form, ">" if sign.strict else ">=")


def all_of(texts: Iterable[str]) -> str:
    return f"(and true {' '.join(texts)})"


def any_of(texts: Iterable[str]) -> str:
    return f"(or false {' '.join(texts)})"


def some_way(ways: Ways) -> str:
    return any_of(all_of(map(text_of, way)) for way in ways)


def none_of(ways: Ways) -> str:
    return f"(not {some_way(ways)})"


def rival_costs(form: Form) -> str:
    """The unknown ``rival`` stands for the cost of some allocation. The form has no constant."""
    return f"(>= rival {_sum(form[:-1])})"


def rival_costs_the_least(size: Size) -> str:
    """No less than the cheapest allocation."""
    columns = (range(item, size.n * size.m, size.m) for item in range(size.m))
    least = (
        reduce(lambda a, k: f"(let ((a {a})) (ite (< a v{k}) a v{k}))", column[1:], f"v{column[0]}")
        for column in columns
    )
    return f"(>= rival (+ 0 {' '.join(least)}))"


def rival_within(form: Form) -> str:
    return f"(<= rival {_sum(form[:-1])})"


class Solver:
    def __init__(self, size: Size, clock: Clock) -> None:
        self._context, self._clock, self._held = z3.Context(), clock, list[Sign]()
        self._names = [f"v{k}" for k in range(size.n * size.m + 1)]
        self._say("(set-option :ctrl_c false)")  # its handler would swallow a Ctrl-C
        self._say("".join(f"(declare-const {name} Real)" for name in (*self._names, "rival")))
        for start in range(0, size.n * size.m, size.m):
            row = self._names[start : start + size.m]
            self.require(
                all_of([f"(= (+ 0 {' '.join(row)}) 1)", *(f"(>= {name} 0)" for name in row)])
            )

    def _say(self, commands: str) -> str:
        return str(z3.Z3_eval_smtlib2_string(self._context.ref(), commands))

    def require(self, text: str) -> None:
        """For good."""
        self._say(f"(pop {len(self._held)})" * bool(self._held) + f"(assert {text})")
        self._held = []

    def find(
        self, signs: Sequence[Sign], text: str = "true", largest_gap: bool = False
    ) -> Point | None:
        """A point that meets these too, or None. Signs that the last call began with are reused."""
        self._clock.check()
        same = [held == sign for held, sign in zip(self._held, signs)]
        kept = same.index(False) if False in same else len(same)
        commands = [f"(pop {len(self._held) - kept})"] * (kept < len(self._held))
        commands += [f"(push)(assert {text_of(sign)})" for sign in signs[kept:]]
        commands += [f"(push)(assert {text})", f"(maximize {self._names[-1]})" * largest_gap]
        self._held = list(signs)
        self._say("".join(commands))
        if self._is_satisfiable():
            found = self._say(f"(get-value ({' '.join(self._names)}))(pop)")
            return self._point(found)
        self._say("(pop)")
        return None

    def _is_satisfiable(self) -> bool:
        """In slices, between which Python can see Ctrl-C. z3 keeps what it has learnt."""
        seconds = FIRST_SLICE
        while True:
            limit = int(min(self._clock.remaining(), seconds) * 1000) + 1
            try:
                verdict = self._say(f"(set-option :timeout {limit})(check-sat)").strip()
            except z3.Z3Exception as error:
                if "cancel" not in str(error):
                    raise
                verdict = "unknown"
            self._say(f"(set-option :timeout {NO_TIMEOUT})")  # it would cancel other commands too
            if verdict in ("sat", "unsat"):
                return verdict == "sat"
            self._clock.check()
            seconds *= SLICE_GROWTH

    def _point(self, found: str) -> Point:
        values = [
            Fraction(int(p), int(q or 1)) * (-1 if a or b else 1)
            for a, b, p, q in _VALUE.findall(found)
        ]
        assert len(values) == len(self._names), found
        return Point.of(values)
