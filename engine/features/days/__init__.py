"""Several days: each vehicle has a route on each day, and a visit's calendar says on which days it is made."""

from equiroute.problems.model.declaration import FOR_SIDE_COSTS, DependsOn, Feature, Input, Measure, Unit
from equiroute.problems.model.problem import Problem


def _lacks_delay_costs(problem: Problem) -> str | None:
    return None if any(visit.calendar.delay_cost for visit in problem.visits) else "visits: none has a 'delay_cost'"


DELAY_COSTS = Input("`delay_cost`", _lacks_delay_costs)

FEATURE = Feature(
    __name__,
    measures={
        "routes": Measure(
            "total_routes",
            "number of routes over all days",
            Unit.COUNT,
            needs_days=True,
            by_route=True,
            depends_on=DependsOn.LEGS,
        ),
        "delay": Measure(
            "delay_cost",
            "cost of the days by which visits are late",
            Unit.COST,
            needs=DELAY_COSTS,
            needs_days=True,
            is_part_of_cost=True,
            by_route=True,
            depends_on=DependsOn.LEGS,
            tuning=FOR_SIDE_COSTS,
        ),
    },
    has_rules=lambda problem: bool(problem.days),
)
