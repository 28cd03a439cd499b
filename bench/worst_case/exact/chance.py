"""Noticing that a function draws at random, or looks at the clock."""

import gc
import os
import random
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_stack
from typing import Any

from numpy.random import BitGenerator

_CLOCKS = {time.time, time.perf_counter, time.monotonic, time.process_time}
_CLOCKS |= {time.time_ns, time.perf_counter_ns, time.monotonic_ns}


class Chance:
    def __init__(self) -> None:
        self._generators = [
            each for each in gc.get_objects() if issubclass(type(each), BitGenerator)
        ]
        self.found = ""

    def _states(self) -> list[Any]:
        states = (each.state["state"] for each in self._generators)
        return [
            [v.tobytes() if hasattr(v, "tobytes") else v for v in state.values()]
            for state in states
        ]

    def _see(self, frame: Any, event: str, function: Any) -> None:
        if event != "c_call" or frame.f_globals.get("__name__") == "chorebench.solvers.clock":
            return
        if function is os.urandom or isinstance(getattr(function, "__self__", None), random.Random):
            found = "draws at random"
        elif any(function is clock for clock in _CLOCKS):
            found = "reads the clock"
        else:
            return
        # A module that is being imported may do either, and it happens once.
        if not any("importlib._bootstrap" in f.f_code.co_filename for f, _ in walk_stack(frame)):
            self.found = found

    @contextmanager
    def watched(self) -> Iterator[None]:
        """numpy's generators are compiled, so only their states show a draw."""
        before, usual = self._states(), sys.getprofile()
        collecting = gc.isenabled()
        gc.disable()  # or others' finalisers would be blamed on the function
        sys.setprofile(self._see)
        try:
            yield
        finally:
            sys.setprofile(usual)
            if collecting:
                gc.enable()
        self.found = self.found or "draws at random" * (self._states() != before)
