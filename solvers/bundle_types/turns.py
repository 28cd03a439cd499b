"""What the search by types is asked, in which order."""

from fractions import Fraction

from chorebench.models.allowed import unconstrained_cost
from chorebench.models.criteria import Yardstick
from chorebench.solvers.bundle_types.catalogue import catalogue_of
from chorebench.solvers.bundle_types.tree import METHOD, SearchOnTrust, TypeSearch
from chorebench.solvers.standing import Standing

# Small rests make envy rare and the relaxation quick. These caps are multiples of a usual load.
REST_CAPS = (1, Fraction(7, 5), 2)


def find_allocation(standing: Standing, work: float) -> None:
    """Search, within this work, among the types that a cheap fair allocation likely has."""
    task = standing.task
    if task.criterion.yardstick is not Yardstick.ENVY:
        return Turns(standing).advance(work)
    usual, before, tried = unconstrained_cost(task.instance) / task.instance.n, standing.cost, 0
    for cap in REST_CAPS:
        catalogue = catalogue_of(task.instance, task.criterion, cap * usual)
        if catalogue is None or standing.cost < before or task.clock.expired():
            break
        if len(catalogue.agent) > tried:
            tried = len(catalogue.agent)
            search = TypeSearch(standing, catalogue)
            for _ in range(3):  # on a large problem, the first plunge takes longer
                search.advance(work * (standing.cost == before))


class Turns:
    """The search among all types. ``usable`` turns False if they are too many, or it is stuck."""

    def __init__(self, standing: Standing) -> None:
        self.standing, self.usable = standing, True
        self._exact: TypeSearch | None = None

    def advance(self, work: float) -> None:
        self._exact = search = self._exact or self._started(TypeSearch)
        if search:
            search.advance(work)
            self.standing.prove(search.bound, METHOD)
        self.usable = search is not None and not search.is_stuck

    def ask_highs(self) -> None:
        """Its cuts close gaps that branching alone would not."""
        if search := self._started(SearchOnTrust):
            search.advance(float("inf"))
            self.standing.claim(search.bound - search.tolerance / 4, "HiGHS")

    def _started(self, kind: type[TypeSearch]) -> TypeSearch | None:
        """A rest is at most the least load, or the least of the n bundles as she sees them."""
        task = self.standing.task
        most = self.standing.cost if task.criterion.yardstick is Yardstick.EQUITY else Fraction(1)
        catalogue = catalogue_of(task.instance, task.criterion, most / task.instance.n)
        return catalogue and kind(
            self.standing, catalogue, aims=task.criterion.yardstick is Yardstick.ENVY
        )
