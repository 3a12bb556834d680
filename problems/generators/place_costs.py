"""The four costs of a place other than the preferred one (Jungwirth 2020, section 2.5.4)."""

from collections.abc import Callable
from dataclasses import replace

from equiroute.problems.model.problem import Problem, Visit

TIME_UNIT = 5  # minutes; the thesis counts times and costs in it

COSTS: dict[str, Callable[[float], float]] = {  # in minutes, by the minutes from the preferred place
    "none": lambda minutes: 0,
    "unit": lambda minutes: TIME_UNIT,
    "travel": lambda minutes: minutes,
    "squared": lambda minutes: minutes * minutes / TIME_UNIT,
}


def with_place_costs(problem: Problem, variant: str) -> Problem:
    """A visit prefers its cheapest place, or the first of equally cheap ones. That is listed first, and is free."""

    def priced(visit: Visit) -> Visit:
        preferred, *others = (name for name, _ in problem.choices(visit))
        costs = {name: round(COSTS[variant](problem.minutes(preferred, name)), 6) for name in others}
        return replace(visit, places={preferred: 0, **costs})

    return replace(problem, visits=tuple(priced(visit) if visit.places else visit for visit in problem.visits))
