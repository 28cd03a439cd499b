"""What a long command shows while it runs: a line that moves, or with ``--verbose`` a log."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction

from chorebench.solvers.clock import Clock
from chorebench.solvers.monitor import Progress

QUIET_SECONDS = 1.0  # a shorter solve shows no moving line
REDRAW_EVERY, LOG_EVERY = 0.2, 5.0  # seconds, while nothing moves


def _line(progress: Progress) -> str:
    known = math.isfinite(progress.best)
    best, gap = (f"{progress.best:.6f}", f"{progress.gap:.2%}") if known else ("-", "-")
    return (
        f"{progress.seconds:7.2f} s  nodes {progress.nodes:<9} best {best:<9} "
        f"bound {progress.bound:.6f}  gap {gap:>7}"
    )


class _Display:
    def __init__(self) -> None:
        self.shown_at = 0.0

    def log(self, progress: Progress) -> None:
        if progress.method or progress.seconds > self.shown_at + LOG_EVERY:
            self.shown_at = progress.seconds
            print(f"{_line(progress)}  {progress.method}".rstrip(), file=sys.stderr)

    def redraw(self, progress: Progress) -> None:
        if progress.seconds > max(QUIET_SECONDS, self.shown_at + REDRAW_EVERY):
            self.shown_at = progress.seconds
            print(f"\r{_line(progress)}", end="", file=sys.stderr, flush=True)


@contextmanager
def watching(verbose: bool) -> Iterator[Callable[[Progress], None] | None]:
    display = _Display()
    if verbose or not sys.stderr.isatty():
        yield display.log if verbose else None
        return
    try:
        yield display.redraw
    finally:
        if display.shown_at:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


@contextmanager
def watching_cases() -> Iterator[Callable[[int, Fraction], None]]:
    """For an exact worst case. Off a terminal it logs a line now and then."""
    stream, clock, moving = sys.stderr, Clock(), sys.stderr.isatty()
    due = QUIET_SECONDS if moving else LOG_EVERY

    def show(cases: int, gap: Fraction) -> None:
        nonlocal due
        if (seconds := clock.elapsed()) > due:
            due = seconds + (REDRAW_EVERY if moving else LOG_EVERY)
            line = f"{seconds:7.1f} s  cases {cases:<9} largest gap {float(gap):.6f}"
            print(f"\r{line}" if moving else line + "\n", end="", file=stream, flush=True)

    try:
        yield show
    finally:
        print("\r\x1b[K" * moving, end="", file=stream, flush=True)
