"""True optima and gap reports for the fair allocation of indivisible chores.

The exports stand in ``__init__.pyi``, where editors see them. Each is imported on first use, so
that the command line starts fast.
"""

import ast
from pathlib import Path

import lazy_loader

__version__ = "0.3.0"


def _exports_by_module() -> dict[str, list[str]]:
    """`lazy_loader.attach_stub` needs relative imports, which do not resolve in a checkout."""
    exports: dict[str, list[str]] = {}
    for line in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body:
        if isinstance(line, ast.ImportFrom):
            module = str(line.module).removeprefix(f"{__name__}.")
            exports.setdefault(module, []).extend(alias.name for alias in line.names)
    return exports


__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs=_exports_by_module())
