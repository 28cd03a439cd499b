"""Ending processes, with all that they have started."""

import ctypes
import os
import signal
import subprocess
import sys
from contextlib import suppress
from typing import Any

import psutil

# This is SIGKILL. Windows has no such name, but there too `os.kill` ends a process when given it.
_KILL = 9
_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36

_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
_adopts_orphans = False


def how_it_ended(status: int) -> str:
    if status < 0:
        return f"signal {-status} ({signal.strsignal(-status)})"
    return f"exit status {status}"


def kill_child(child: "subprocess.Popen[Any]") -> None:
    """Kill it and its descendants, unless it has already ended."""
    if child.poll() is None:
        kill_descendants(child.pid)
        _kill(child.pid)


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for descendant in psutil.Process(pid).children(recursive=True):
            _kill(descendant.pid)


def kill_group(leader: int) -> None:
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(leader, _KILL)


def kill_session(leader: int) -> None:
    """This reaches what the leader started even after its death, when it has no descendants."""
    if not hasattr(os, "getsid"):
        return
    for pid in psutil.pids():
        with suppress(OSError):
            if os.getsid(pid) == leader:
                _kill(pid)


def _kill(pid: int) -> None:
    with suppress(OSError):
        os.kill(pid, _KILL)


def die_with_parent() -> None:
    """On Linux, have the system kill this process when the one that started it ends."""
    _set_on_linux(_PR_SET_PDEATHSIG, _KILL)


def adopt_orphans() -> None:
    """On Linux, become the parent of each descendant that loses its own, such as a daemon.

    It is for a process that starts nothing but programs. That process no longer dies with its
    parent, because it must end those children first.
    """
    global _adopts_orphans
    _set_on_linux(_PR_SET_PDEATHSIG, 0)
    _adopts_orphans = _set_on_linux(_PR_SET_CHILD_SUBREAPER, 1)


def adopts_orphans() -> bool:
    return _adopts_orphans


def kill_adopted_orphans() -> None:
    if not _adopts_orphans:
        return
    with suppress(ChildProcessError):  # It is raised when no child is left.
        while True:
            ended, _ = os.waitpid(-1, os.WNOHANG)
            if not ended:
                kill_descendants(os.getpid())


def _set_on_linux(option: int, value: int) -> bool:
    return _prctl is not None and _prctl(option, value, 0, 0, 0) == 0
