"""A user's criterion, ``f(instance, owner)``, which returns whether an allocation is fair."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from chorebench.models.allocation import Owner
from chorebench.models.criteria import CRITERIA, Criterion, Yardstick
from chorebench.models.errors import InputError, quoted
from chorebench.models.instance import Instance
from chorebench.models.limits import Deadline
from chorebench.solvers.methods.plugins.calling import judged_by
from chorebench.solvers.methods.plugins.user_code import UserCode, code_and_name


@dataclass(frozen=True)
class UserTest:
    """The user's function as the test of a criterion. Whatever goes wrong in it is bad input."""

    name: str
    code: UserCode = field(hash=False)

    def __call__(self, instance: Instance, owner: Owner, _: Deadline) -> bool:
        verdict = judged_by(self.code, f"the criterion {self.name}", instance, owner)
        # Numpy's truth values count too. They are known by name, which spares importing numpy.
        if type(verdict).__name__ not in ("bool", "bool_"):
            raise InputError(
                f"the criterion {self.name} must return True or False, not {quoted(verdict)}"
            )
        return bool(verdict)


def user_criterion(given: str | Callable[..., Any], folder: Path) -> Criterion:
    code, name = code_and_name(given, folder)
    if name.lower() in CRITERIA:
        raise InputError(f"{name} is the name of a built-in criterion; rename the function")
    _ = code.function  # A fault in its file shows now, before any job has run.
    return Criterion(name, "a user's function", Yardstick.TEST, test=UserTest(name, code))


def fingerprint_of_tests(criterion: Criterion) -> str:
    """The fingerprints of the user's functions in a criterion. A built-in one has none."""
    tests = [part.test for part in criterion.parts]
    return "".join(test.code.fingerprint for test in tests if isinstance(test, UserTest))
