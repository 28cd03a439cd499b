"""What `solve` shows while it runs: a line that moves, or with ``--verbose`` a log."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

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
