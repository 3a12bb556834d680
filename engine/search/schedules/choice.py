"""Which schedule a worker follows, and the archive that it needs."""

import random
from collections.abc import Sequence

from equiroute.engine.search.archive import Archive
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.ordering import Ordering, caps_of
from equiroute.engine.search.protocols import Family, Solution
from equiroute.engine.search.schedules.directions import Bounds, Paths, Weights
from equiroute.engine.search.schedules.phases import Phases
from equiroute.engine.search.schedules.plain import Plain
from equiroute.engine.search.schedules.polish import Polish
from equiroute.engine.search.schedules.round import Schedule
from equiroute.engine.search.schedules.stages import Stage
from equiroute.engine.search.schedules.two_phase import Relinks, Steps
from equiroute.engine.search.tolerance import tolerant


def new_archive(
    family: Family, assignment: Assignment, orderings: Sequence[Ordering], solutions: Sequence[Solution]
) -> Archive | None:
    """A front is one, and tolerances choose from one. It never drops the orderings' best."""
    if not assignment.seeks_front and not family.objectives.tolerances:
        return None
    levels = family.objectives.ordering
    axes = levels[len(caps_of(levels)) :] if assignment.end_share is None else family.objectives.names
    archive = Archive(axes, orderings, family.objectives.tolerances, assignment.search.front.points)
    for solution in solutions:
        archive.offer(solution)
    return archive


def new_schedule(
    family: Family, assignment: Assignment, start: Solution, archive: Archive | None, rng: random.Random
) -> Schedule:
    search, ordering, plain = assignment.search, assignment.ordering, Plain(family, assignment.search, rng)
    if level := assignment.polish_level(family):
        polish = Polish(level, assignment.polish_regions(family, start), anneals=search.accept.rule == "annealing")
        return Phases([(1 - search.days.polish, plain(ordering)), (1, polish)])
    if archive is None:
        return plain(ordering)
    if assignment.end_share is None:
        count = len(tolerant(ordering, family.objectives.tolerances)) + 1
        return Phases([((done + 1) / count, Stage(family, ordering, done, archive, plain)) for done in range(count)])
    filling: Schedule = Bounds(family, archive, rng)
    paths: Schedule = Paths(family, archive, rng)
    if search.front.directions == "weights":
        filling = Weights(family, archive, search, rng)
    elif search.front.directions == "steps":
        filling, paths = Steps(family, ordering, archive), Relinks(ordering, archive, rng)
    return Phases([(assignment.end_share, plain(ordering)), (1 - search.front.path_share, filling), (1, paths)])
