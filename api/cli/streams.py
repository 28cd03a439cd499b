"""Standard output is kept for results, and users' text on it never acts on the terminal."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO, cast

from chorebench.bench.files.escapes import printable

_STDOUT = 1
_STDERR = 2


class _Spelling:
    """A stream that spells out the control characters in all that is written to it."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        self.stream.write(printable(text) if isinstance(text, str) else text)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def controls_spelt_out() -> Iterator[None]:
    """Filter the whole stream, since a name can reach it through any sentence of any command."""
    with redirect_stdout(cast(TextIO, _Spelling(sys.stdout))):
        yield


def plain_stdout() -> TextIO:
    """Return standard output without that filter, for text that has styles of our own."""
    stream = sys.stdout
    return stream.stream if isinstance(stream, _Spelling) else stream


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Redirect also what compiled libraries and child processes write, which Python never sees."""
    _flush()
    saved = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        with redirect_stdout(plain_stdout()):  # Users' code prints as under plain Python.
            yield
    finally:
        _flush()
        os.dup2(saved, _STDOUT)
        os.close(saved)


def _flush() -> None:
    for stream in (sys.stdout, sys.__stdout__):
        if stream is not None:
            stream.flush()
    with suppress(OSError, TypeError):  # On Windows the C library cannot be loaded in this way.
        ctypes.CDLL(None).fflush(None)
