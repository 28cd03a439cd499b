"""The versions, solver options and hardware that a result came from."""

import json
import os
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import psutil

from chorebench.solvers.methods.mip import options

_PACKAGES = ("chorebench", "numpy", "numba", "highspy", "pulp", "ortools")


@cache
def machine() -> str:
    """This machine, in JSON. It names no host and no user, because reports get published."""
    return json.dumps({"versions": _versions(), "hardware": _hardware(), **options.BY_SOLVER})


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def _hardware() -> dict[str, object]:
    return {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
        "system": f"{platform.system()} {platform.machine()}",
    }


def _processor() -> str:
    """On Linux, `platform.processor` does not name the model."""
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor()
