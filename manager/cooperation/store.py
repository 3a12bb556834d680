"""The solutions that the manager keeps, whatever the policy."""

from collections.abc import Sequence

from equiroute.engine.search.archive import Archive
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Solution
from equiroute.manager.cooperation.elites import Elites

ELITES_BYTES = 2**20  # of the solutions from which a new manager starts, beside the best and the archive


class SolutionStore:
    """Every solution is offered to the elites of every ordering, and to the archive of a front or of tolerances."""

    def __init__(self, orderings: Sequence[Ordering], num_elites: int, archive: Archive | None = None) -> None:
        self.elites = {ordering: Elites(ordering, num_elites) for ordering in orderings}
        self.archive = archive

    def offer(self, solution: Solution) -> None:
        for store in filter(None, (*self.elites.values(), self.archive)):
            store.offer(solution)

    def choice(self, ordering: Ordering) -> Solution:
        """The run's result for the ordering. With tolerances, that need not be the first of its elites."""
        if self.archive is not None and self.archive.tolerances:
            return self.archive.choice(ordering)
        return self.elites[ordering].best

    def leading_elites(self) -> tuple[Solution, ...]:
        """As many as are cheap to send to the driver."""
        code = next(iter(self.elites.values())).best.code
        count = ELITES_BYTES // (len(self.elites) * max(1, code.nbytes))
        return tuple(dict.fromkeys(solution for elites in self.elites.values() for solution in elites.ranked[:count]))
