"""Rules between routes: links, visits for several people, choices of places, rooms, and clients seen one at a time."""

from equiroute.problems.model.declaration import (
    FOR_SIDE_COSTS,
    NOT_SEGMENTS,
    DependsOn,
    Feature,
    Input,
    Measure,
    Scheduler,
    Unit,
)
from equiroute.problems.model.problem import Problem


def _lacks_choices(problem: Problem) -> str | None:
    return None if any(visit.places for visit in problem.visits) else "visits: none has 'places'"


CHOICES = Input("`places`", _lacks_choices)

FEATURE = Feature(
    __name__,
    measures={
        "place_cost": Measure(
            "total_place_cost",
            "sum of the costs of the places chosen",
            Unit.COST,
            needs=CHOICES,
            by_route=True,
            schedulers=NOT_SEGMENTS,
            is_part_of_cost=True,
            depends_on=DependsOn.ASSIGNMENT,
            tuning=FOR_SIDE_COSTS,
        ),
    },
    has_rules=lambda problem: problem.has_ties,
    schedulers=(Scheduler.NETWORK,),
)
