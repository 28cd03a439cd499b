"""Questions to z3 about costs that are not negative, in rows that sum to 1."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from typing import Any

from chorebench.bench.worst_case.exact.forms import Form, Point, Sign, Size, Ways
from chorebench.models.errors import import_extra
from chorebench.models.numbers import exact_text, from_exact_text
from chorebench.solvers.clock import Clock

z3 = import_extra("z3", "prove", "an exact worst case", "z3-solver")

FIRST_SLICE, SLICE_GROWTH = 1.0, 1.3  # seconds
_OPTIONS = {"ctrl_c": False, "rlimit": 0}  # its own handler would swallow a Ctrl-C


def _number(value: int) -> str:
    return exact_text(value) if value >= 0 else f"(- {exact_text(-value)})"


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
    """The unknown ``rival`` stands for the loss of some allocation. The form has no constant."""
    return f"(>= rival {_sum(form[:-1])})"


def rival_costs_the_least(size: Size) -> str:
    """No less than the best allocation, fair or not."""
    better, sign = ("<", "+") if size.sign > 0 else (">", "-")
    columns = (range(item, size.n * size.m, size.m) for item in range(size.m))
    least = (
        reduce(
            lambda a, k: f"(let ((a {a})) (ite ({better} a v{k}) a v{k}))",
            column[1:],
            f"v{column[0]}",
        )
        for column in columns
    )
    return f"(>= rival ({sign} 0 {' '.join(least)}))"


def rival_within(form: Form) -> str:
    return f"(<= rival {_sum(form[:-1])})"


class Solver:
    """z3's options are set on this solver alone: its global ones belong to the caller."""

    def __init__(self, size: Size, clock: Clock) -> None:
        self._context, self._clock, self._held = z3.Context(), clock, list[Sign]()
        self._parser, self._solver = z3.ParserContext(self._context), z3.SimpleSolver(self._context)
        self._solver.set(model=True, **_OPTIONS)
        self._parsed = lru_cache(1 << 16)(
            lambda text: self._parser.from_string(f"(assert {text})")[0]
        )
        names = [f"v{k}" for k in range(size.n * size.m + 1)]
        *self._unknowns, rival = (z3.Real(name, self._context) for name in (*names, "rival"))
        for unknown in (*self._unknowns, rival):
            self._parser.add_decl(unknown.decl())
        for start in range(0, size.n * size.m, size.m):
            row = names[start : start + size.m]
            self.require(
                all_of([f"(= (+ 0 {' '.join(row)}) 1)", *(f"(>= {name} 0)" for name in row)])
            )

    def _assert(self, text: str) -> None:
        z3.Z3_solver_assert(self._context.ref(), self._solver.solver, self._parsed(text).ast)

    def _hold(self, signs: Sequence[Sign]) -> None:
        """Those that the last call began with stay."""
        same = [held == sign for held, sign in zip(self._held, signs)]
        kept = same.index(False) if False in same else len(same)
        self._solver.pop(len(self._held) - kept)
        for sign in signs[kept:]:
            self._solver.push()
            self._assert(text_of(sign))
        self._held = list(signs)

    def require(self, text: str) -> None:
        """For good."""
        self._hold([])
        self._assert(text)

    def find(self, signs: Sequence[Sign], text: str = "true") -> Point | None:
        """A point that meets these too, or None."""
        self._hold(signs)
        self._solver.push()
        self._assert(text)
        point = self._solved(self._solver)
        self._solver.pop()
        return point

    def farthest(self, signs: Sequence[Sign]) -> Point | None:
        """The point of the largest gap that meets them."""
        self._hold([])
        optimiser = z3.Optimize(ctx=self._context)
        optimiser.set(**_OPTIONS)
        optimiser.add(*self._solver.assertions(), self._parsed(all_of(map(text_of, signs))))
        optimiser.maximize(self._unknowns[-1])
        return self._solved(optimiser)

    def _solved(self, solver: Any) -> Point | None:
        """In slices, between which Python can see Ctrl-C. z3 keeps what it has learnt."""
        seconds, verdict = FIRST_SLICE, z3.unknown
        while verdict == z3.unknown:
            self._clock.check()
            solver.set(timeout=int(min(self._clock.remaining(), seconds) * 1000) + 1)
            try:
                verdict = solver.check()
            except z3.Z3Exception as error:
                if "cancel" not in str(error):
                    raise
            seconds *= SLICE_GROWTH
        if verdict == z3.unsat:
            return None
        model = solver.model()
        values = (model.eval(unknown, model_completion=True) for unknown in self._unknowns)
        return Point.of([from_exact_text(value.as_string()) for value in values])
