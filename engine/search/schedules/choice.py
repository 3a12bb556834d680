"""Which schedule a worker follows, and the archive that it needs."""

import random
from collections.abc import Sequence
from dataclasses import dataclass

from equiroute.conf import settings
from equiroute.engine.search.archive import Archive
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Family, Solution
from equiroute.engine.search.schedules.directions import Bounds, Paths, Weights
from equiroute.engine.search.schedules.epochs import Epochs
from equiroute.engine.search.schedules.levels import Levels
from equiroute.engine.search.schedules.phases import Phases
from equiroute.engine.search.schedules.polish import Polish
from equiroute.engine.search.schedules.round import Schedule
from equiroute.engine.search.schedules.stages import Stage
from equiroute.engine.search.schedules.two_phase import Relinks, Steps
from equiroute.engine.search.tolerance import tolerant


@dataclass(frozen=True)
class Plain:
    """Makes the schedule for one ordering, without tolerances or a front. A snapshot could not hold a closure."""

    family: Family
    search: settings.Search
    rng: random.Random

    def __call__(self, ordering: Ordering) -> Schedule:
        if self.search.schedule.kind == "epochs":
            return Epochs(ordering, self.search, self.rng)
        return Levels(self.family, ordering, self.search, self.rng)


def new_archive(
    family: Family, assignment: Assignment, orderings: Sequence[Ordering], solutions: Sequence[Solution]
) -> Archive | None:
    """For a front, or for tolerances to choose from. It never drops the best solution of one of the orderings."""
    objectives = family.objectives
    if not assignment.seeks_front and not objectives.tolerances:
        return None
    axes = objectives.names if assignment.seeks_front else objectives.ordering[len(objectives.limits) :]
    archive = Archive(axes, orderings, objectives.tolerances, assignment.search.front.points)
    for solution in solutions:
        archive.offer(solution)
    return archive


def new_schedule(family: Family, assignment: Assignment, archive: Archive | None, rng: random.Random) -> Schedule:
    search, ordering, plain = assignment.search, assignment.ordering, Plain(family, assignment.search, rng)
    if level := assignment.polish_level(family):
        polish = Polish(level, anneals=search.accept.rule == "annealing")
        return Phases([(1 - search.days.polish, plain(ordering)), (1, polish)])
    if archive is None:
        return plain(ordering)
    if assignment.end_share is None:
        count = len(tolerant(ordering, family.objectives.tolerances)) + 1
        stages = [Stage(family.objectives, ordering, done, archive, plain) for done in range(count)]
        return Phases([(number / count, stage) for number, stage in enumerate(stages, 1)])
    filling: Schedule = Bounds(family, archive, rng, breeds=search.policy == settings.POPULATION)
    paths: Schedule = Paths(family, archive, rng)
    if search.front.directions == "weights":
        filling = Weights(family.objectives, archive, search, rng)
    elif search.front.directions == "steps":
        filling, paths = Steps(family.objectives, ordering, archive), Relinks(ordering, archive, rng)
    return Phases([(assignment.end_share, plain(ordering)), (1 - search.front.path_share, filling), (1, paths)])
