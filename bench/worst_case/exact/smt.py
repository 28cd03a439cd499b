"""Questions to z3 about costs that are not negative, in rows that sum to 1."""

import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache

from chorebench.bench.worst_case.exact.forms import Form, Point, Sign, Size, Ways
from chorebench.models.errors import import_extra
from chorebench.solvers.clock import Clock, OutOfTime

z3 = import_extra("z3", "prove", "an exact worst case", "z3-solver")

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


def rival_within(form: Form) -> str:
    return f"(<= rival {_sum(form[:-1])})"


class Solver:
    def __init__(self, size: Size, clock: Clock) -> None:
        self._context, self._clock, self._held = z3.Context(), clock, list[Sign]()
        self._names = [f"v{k}" for k in range(size.n * size.m + 1)]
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
        limit = int(min(self._clock.remaining(), 1e6) * 1000) + 1
        try:
            verdict = self._say(
                f"{''.join(commands)}(set-option :timeout {limit})(check-sat)"
            ).strip()
            found = self._say(f"(get-value ({' '.join(self._names)}))") if verdict == "sat" else ""
            self._say("(pop)")
        except z3.Z3Exception as error:
            if "cancel" not in str(error) and "interrupt" not in str(error):
                raise
            verdict = "unknown"
        if verdict == "unsat":
            return None
        if verdict != "sat":  # z3 takes a Ctrl-C for itself
            self._clock.interrupted |= self._clock.remaining() > 0.2
            raise OutOfTime
        values = [
            Fraction(int(p), int(q or 1)) * (-1 if a or b else 1)
            for a, b, p, q in _VALUE.findall(found)
        ]
        assert len(values) == len(self._names), found
        return Point.of(values)
