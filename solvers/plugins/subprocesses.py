"""Running a user's program so that no crash, hang, flood of output or child outlasts its turn."""

import ctypes
import os
import selectors
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple, cast

import psutil

from chorebench.solvers.clock import Clock

KEPT_OF_ERRORS = 4_000  # the last bytes
_LOOK_EVERY, _CHUNK, _MOST_CHUNKS_IN_A_PIPE = 0.01, 1 << 16, 16
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36

_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
_adopts_orphans = False


class Ending(NamedTuple):
    status: int | None  # None if it had to be stopped
    output: bytes
    errors: bytes


def how_it_ended(status: int) -> str:
    if status < 0:
        return f"signal {-status} ({signal.strsignal(-status)})"
    return f"exit status {status}"


def _set_on_linux(option: int, value: int) -> bool:
    return _prctl is not None and _prctl(option, value, 0, 0, 0) == 0


def die_with_parent() -> None:
    _set_on_linux(_PR_SET_PDEATHSIG, signal.SIGKILL)


def adopt_orphans() -> None:
    """For a process that starts nothing but programs: even a daemon of theirs stays its child.

    It no longer dies with its parent, as it must end those children first.
    """
    global _adopts_orphans
    _set_on_linux(_PR_SET_PDEATHSIG, 0)
    _adopts_orphans = _set_on_linux(_PR_SET_CHILD_SUBREAPER, 1)


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for each in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                each.kill()


def kill_session(leader: int) -> None:
    """What a process that has died left behind."""
    for pid in psutil.pids() if hasattr(os, "getsid") else ():
        with suppress(OSError):
            if os.getsid(pid) == leader:
                os.kill(pid, signal.SIGKILL)


def run_program(
    words: Sequence[str],
    given: bytes,
    folder: Path,
    variables: Mapping[str, str],
    clock: Clock,
    most_output: int,
) -> Ending:
    """It is stopped when the clock expires, or when it has printed more than ``most_output``."""
    with tempfile.TemporaryFile() as stdin:  # a pipe would block on a program that never reads
        stdin.write(given)
        stdin.seek(0)
        with subprocess.Popen(
            words,
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=folder,
            env={**os.environ, **variables},
            process_group=0,
            # It adds milliseconds to the program's time, and a worker's session is swept anyway.
            preexec_fn=None if _adopts_orphans else die_with_parent,
        ) as child:
            try:
                return _watched(child, clock, most_output)
            finally:
                _clear_up(child)


def _watched(child: "subprocess.Popen[bytes]", clock: Clock, most_output: int) -> Ending:
    """The end of the pipes is no sign of the program's: a child of its may hold them open."""
    output, errors, drained = bytearray(), bytearray(), 0
    with selectors.DefaultSelector() as pipes:
        for pipe, kept in ((child.stdout, output), (child.stderr, errors)):
            pipes.register(cast(IO[bytes], pipe), selectors.EVENT_READ, kept)
        while len(output) <= most_output:
            has_ended = child.poll() is not None
            if has_ended:
                _clear_up(child)
            ready = pipes.select(0 if has_ended or not pipes.get_map() else _LOOK_EVERY)
            for key, _ in ready:
                key.data.extend(chunk := os.read(key.fd, _CHUNK))
                if not chunk:
                    pipes.unregister(key.fileobj)
            del errors[:-KEPT_OF_ERRORS]
            drained += has_ended
            if has_ended and (not ready or drained > _MOST_CHUNKS_IN_A_PIPE):
                return Ending(child.returncode, bytes(output), bytes(errors))
            if clock.expired():
                break
            if not pipes.get_map():
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_LOOK_EVERY)
    return Ending(None, bytes(output), bytes(errors))


def _clear_up(child: "subprocess.Popen[bytes]") -> None:
    if child.poll() is None:
        kill_descendants(child.pid)
    with suppress(OSError):
        os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    child.wait()
    with suppress(ChildProcessError):  # which says that none is left
        while _adopts_orphans:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                kill_descendants(os.getpid())
