"""Keep standard output for results."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Also what compiled libraries and child processes write, which Python never sees."""
    _flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        _flush()
        os.dup2(saved, 1)
        os.close(saved)


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.__stdout__)):
        stream.flush()
    with suppress(OSError, TypeError):  # Windows has no such library
        ctypes.CDLL(None).fflush(None)
