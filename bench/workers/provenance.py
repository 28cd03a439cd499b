"""The versions, solver options and hardware that a result came from."""

import json
import os
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import psutil

from chorebench.solvers.mip import options

_PACKAGES = ("chorebench", "numpy", "numba", "highspy", "pulp", "ortools")


@cache
def machine() -> str:
    """JSON. It names no host and no user, as reports get published."""
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    hardware = {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
        "system": f"{platform.system()} {platform.machine()}",
    }
    return json.dumps({"versions": versions, "hardware": hardware} | options.BY_SOLVER)


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor()
