"""``chorebench compile``."""

from chorebench.solvers.registry import find_solver


def command() -> None:
    """Compile the search now, so that no later solve has to pause for it.

    \b
    Example:
      chorebench compile
    """
    for name in ("auto", "max-nash"):
        find_solver(name).prepare()
