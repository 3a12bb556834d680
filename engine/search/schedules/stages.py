"""One stage of an ordering with tolerances: the levels from one tolerant level to the next."""

from collections.abc import Callable
from dataclasses import replace

from equiroute.engine.search.archive import Archive
from equiroute.engine.search.objectives import Objectives
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Solution
from equiroute.engine.search.schedules.round import Round, Schedule
from equiroute.engine.search.tolerance import best_of, stage, tolerant


class Stage(Schedule):
    """Its caps follow the archive: a better value on a level above tightens them, and the schedule starts anew."""

    def __init__(
        self,
        objectives: Objectives,
        ordering: Ordering,
        count: int,
        archive: Archive,
        plain: Callable[[Ordering], Schedule],
    ) -> None:
        self._objectives, self._base_ordering, self._count = objectives, ordering, count
        self._archive, self._plain = archive, plain
        self._last = tolerant(ordering, archive.tolerances)[count : count + 1]
        self._ordering, self._schedule = ordering, plain(self._leading_levels(ordering))

    @property
    def adopts_at_once(self) -> bool:
        return self._schedule.adopts_at_once

    def next_round(self, best: Solution, progress: float) -> Round | None:
        ordering = stage(self._archive.solutions, self._base_ordering, self._archive.tolerances, self._count)
        leading = self._leading_levels(ordering)
        if ordering != self._ordering:
            self._ordering, self._schedule = ordering, self._plain(leading)
        self._before = best_of(self._archive.solutions, ordering)
        if self._before.key(leading) <= self._objectives.lower_bound(leading):
            return None
        spec = self._schedule.next_round(self._before, progress)
        return spec if spec is None or self._count == 0 else replace(spec, ordering=ordering, incumbent=self._before)

    def finish_round(self, found: Solution, best_before: Solution, best: Solution) -> bool:
        """The MIP step works on the worker's ordering, so only the first stage asks for it."""
        has_stalled = self._schedule.finish_round(found, self._before, best_of(self._archive.solutions, self._ordering))
        return has_stalled and self._count == 0

    def _leading_levels(self, ordering: Ordering) -> Ordering:
        return ordering[: ordering.index(self._last[0]) + 1] if self._last else ordering
