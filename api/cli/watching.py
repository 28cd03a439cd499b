"""What a long command shows while it runs: a line that moves, or with ``--verbose`` a log."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction

from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.contract.monitor import Progress

QUIET_SECONDS = 1.0  # A command that ends sooner shows no moving line.
REDRAW_SECONDS = 0.2
LOG_SECONDS = 5.0  # While nothing changes, the log gets a line so often.
_ERASE_LINE = "\r\x1b[K"


def _line(progress: Progress) -> str:
    best = "-"
    gap = "-"
    if math.isfinite(progress.best):
        best = f"{progress.best:.6f}"
        gap = f"{progress.gap:.2%}"
    return (
        f"{progress.seconds:7.2f} s  nodes {progress.nodes:<9} best {best:<9} "
        f"bound {progress.bound:.6f}  gap {gap:>7}"
    )


class _SolveDisplay:
    def __init__(self) -> None:
        self.shown_at = 0.0

    def log(self, progress: Progress) -> None:
        """A report that names a method tells of an improvement, and is always logged."""
        if progress.method or progress.seconds > self.shown_at + LOG_SECONDS:
            self.shown_at = progress.seconds
            print(f"{_line(progress)}  {progress.method}".rstrip(), file=sys.stderr)

    def redraw(self, progress: Progress) -> None:
        if progress.seconds > max(QUIET_SECONDS, self.shown_at + REDRAW_SECONDS):
            self.shown_at = progress.seconds
            print(f"\r{_line(progress)}", end="", file=sys.stderr, flush=True)


@contextmanager
def watching(verbose: bool) -> Iterator[Callable[[Progress], None] | None]:
    """Yield the function that shows a solve's progress, or None if nothing is to be shown."""
    display = _SolveDisplay()
    if verbose:
        yield display.log
    elif not sys.stderr.isatty():
        yield None
    else:
        try:
            yield display.redraw
        finally:
            if display.shown_at:
                print(_ERASE_LINE, end="", file=sys.stderr, flush=True)


class _CasesDisplay:
    def __init__(self) -> None:
        self._stream = sys.stderr
        self._is_terminal = self._stream.isatty()
        self._clock = Clock()
        self._due_at = QUIET_SECONDS if self._is_terminal else LOG_SECONDS

    def show(self, cases: int, gap: Fraction) -> None:
        seconds = self._clock.elapsed()
        if seconds <= self._due_at:
            return
        line = f"{seconds:7.1f} s  cases {cases:<9} largest gap {float(gap):.6f}"
        if self._is_terminal:
            self._due_at = seconds + REDRAW_SECONDS
            print(f"\r{line}", end="", file=self._stream, flush=True)
        else:
            self._due_at = seconds + LOG_SECONDS
            print(line, file=self._stream, flush=True)

    def erase(self) -> None:
        if self._is_terminal:
            print(_ERASE_LINE, end="", file=self._stream, flush=True)


@contextmanager
def watching_cases() -> Iterator[Callable[[int, Fraction], None]]:
    """Yield the function that shows an exact worst case's progress. Off a terminal, it logs."""
    display = _CasesDisplay()
    try:
        yield display.show
    finally:
        display.erase()
