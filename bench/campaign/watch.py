"""The key ``watch``, which names further files that count as the code of a user's algorithm."""

from collections.abc import Sequence

from chorebench.bench.campaign.sources import Sources
from chorebench.models.errors import InputError, located
from chorebench.solvers.contract.solver import POLISH, Solver
from chorebench.solvers.methods.plugins.watched_files import (
    WatchedFiles,
    warn_of_what_is_not_watched,
    watching,
)


class Watch:
    """The key may stand in one algorithm's table, or at the top for all of the user's own."""

    def __init__(self, sources: Sources) -> None:
        self._for_all = []
        if sources.campaign.watch:
            folder = sources.folder_of("watch")
            self._for_all.append(WatchedFiles.read(sources.campaign.watch, folder))
        self._folder_of_algorithms = sources.folder_of("algorithms")
        self._patterns_by_algorithm: dict[str, set[str]] = {}

    def applied_to(self, solver: Solver, own_patterns: Sequence[str]) -> Solver:
        """The solver, with the files of both keys as part of its code."""
        if not solver.by_user:
            if own_patterns:
                raise InputError(f"{solver.name}: watch is a key of your own function or program")
            return solver
        patterns = set(own_patterns)
        if self._patterns_by_algorithm.setdefault(solver.name, patterns) != patterns:
            raise InputError(f"{solver.name} is listed twice; give it the same watch both times")
        watched = list(self._for_all)
        if own_patterns:
            with located(solver.name):
                watched.append(WatchedFiles.read(own_patterns, self._folder_of_algorithms))
        if solver.starts_programs:
            program = solver.name.removesuffix(POLISH)
            warn_of_what_is_not_watched(program, self._folder_of_algorithms, watched)
        return watching(solver, watched)

    def check_that_it_is_used(self) -> None:
        if self._for_all and not self._patterns_by_algorithm:
            raise InputError("watch names files of your own function or program, but none is run")
