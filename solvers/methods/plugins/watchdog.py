"""A watchdog that kills process groups when this process dies, even by ``kill -9``.

A process that is killed in that way can clear nothing up, but the system closes its pipes. The
watchdog is a small shell that reads from one of them, and so notices. It is no Python, so that
``killall python`` spares it.
"""

import os
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# Each line names all the groups to be killed, so only the last one counts. The loop goes into the
# background, and the shell that started it ends. So the watchdog is nobody's descendant here.
_SCRIPT = """
exec 3<&0
{
    while read -r line; do last=$line; done
    for group in $last; do kill -s KILL -- "-$group"; done
} <&3 &
"""


class _Watchdog:
    def __init__(self) -> None:
        self._groups: set[int] = set()
        self._pipe: int | None = None
        self._lock = threading.Lock()

    def start(self) -> None:
        """Where there is no shell, as on Windows, nothing is watched."""
        with self._lock:
            if self._pipe is None and os.name == "posix":
                with suppress(OSError):
                    self._pipe = _pipe_to_a_new_watchdog()

    @contextmanager
    def guarding(self, group: int) -> Iterator[None]:
        """Have the group killed if this process dies inside the block. Call `start` first."""
        with self._lock:
            self._groups.add(group)
            self._send_groups()
        try:
            yield
        finally:
            with self._lock:
                self._groups.discard(group)
                self._send_groups()

    def forget(self) -> None:
        """A forked child must let go of the pipe, or that would outlive the parent."""
        if self._pipe is not None:
            os.close(self._pipe)
        self._groups = set()
        self._pipe = None
        self._lock = threading.Lock()

    def _send_groups(self) -> None:
        if self._pipe is not None:
            line = " ".join(map(str, self._groups)) + "\n"
            with suppress(OSError):  # Someone has killed the watchdog; the work can go on.
                os.write(self._pipe, line.encode())


def _pipe_to_a_new_watchdog() -> int:
    reading, writing = os.pipe()
    try:
        subprocess.run(
            ["/bin/sh", "-c", _SCRIPT],
            stdin=reading,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd="/",
            start_new_session=True,
        )
    except BaseException:
        os.close(writing)
        raise
    finally:
        os.close(reading)
    return writing


WATCHDOG = _Watchdog()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=WATCHDOG.forget)
