"""Running a user's program so that no crash, hang, flood of output or child outlasts its turn."""

import os
import selectors
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.methods.plugins import killing
from chorebench.solvers.methods.plugins.program_log import ProgramLog
from chorebench.solvers.methods.plugins.watchdog import WATCHDOG

_LOOK_EVERY = 0.01  # seconds
_CHUNK_BYTES = 1 << 16
_MOST_CHUNKS_IN_A_PIPE = 16


class Invocation(NamedTuple):
    """All that a program is started with."""

    words: Sequence[str]
    folder: Path
    variables: Mapping[str, str]  # They are added to this process's environment.
    standard_input: bytes


class Ending(NamedTuple):
    status: int | None  # It is None if the program had to be stopped.
    output: bytes
    log: ProgramLog


def run_program(invocation: Invocation, clock: Clock, most_output: int) -> Ending:
    """It is stopped when the clock expires, or when it has printed more than ``most_output``."""
    WATCHDOG.start()
    with _started(invocation) as child, WATCHDOG.guarding(child.pid):
        try:
            return _ending_of(child, clock, most_output)
        finally:
            _clear_up(child)


def _started(invocation: Invocation) -> "subprocess.Popen[bytes]":
    """The program leads a process group of its own, by which all that it starts can be killed."""
    # Such a step adds milliseconds to a program's time, so a campaign's worker does without it.
    before_start = None if killing.adopts_orphans() else killing.die_with_parent
    # The input is a file, since writing to a pipe would block on a program that never reads.
    with tempfile.TemporaryFile() as standard_input:
        standard_input.write(invocation.standard_input)
        standard_input.seek(0)
        return subprocess.Popen(
            invocation.words,
            stdin=standard_input,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=invocation.folder,
            env={**os.environ, **invocation.variables},
            process_group=0,
            preexec_fn=before_start,
        )


def _ending_of(child: "subprocess.Popen[bytes]", clock: Clock, most_output: int) -> Ending:
    """The pipes do not tell when the program has ended, as a child of its may hold them open."""
    assert child.stdout is not None and child.stderr is not None
    output = bytearray()
    log = ProgramLog()
    with selectors.DefaultSelector() as pipes:
        pipes.register(child.stdout, selectors.EVENT_READ, output)
        pipes.register(child.stderr, selectors.EVENT_READ, log)
        while child.poll() is None:
            if pipes.get_map():
                _read_once(pipes, _LOOK_EVERY)
            else:
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_LOOK_EVERY)
            if len(output) > most_output or clock.expired():
                return Ending(None, bytes(output), log)
        _clear_up(child)
        # A daemon that could not be killed may go on writing, so no more is read than a pipe holds.
        for _ in range(_MOST_CHUNKS_IN_A_PIPE):
            if not _read_once(pipes, 0):
                break
    return Ending(child.returncode, bytes(output), log)


def _read_once(pipes: selectors.BaseSelector, seconds: float) -> bool:
    """Take a chunk from each pipe that has one within that time, and say whether any had."""
    ready = pipes.select(seconds)
    for key, _ in ready:
        chunk = os.read(key.fd, _CHUNK_BYTES)
        if chunk:
            key.data.extend(chunk)
        else:
            pipes.unregister(key.fileobj)
    return bool(ready)


def _clear_up(child: "subprocess.Popen[bytes]") -> None:
    killing.kill_child(child)
    killing.kill_group(child.pid)
    child.wait()
    killing.kill_adopted_orphans()
