"""Testing a user's kernel against their plain function, on the solutions that a short search passes through."""

import logging
from collections.abc import Iterator, Mapping

from equiroute.conf.settings import Search
from equiroute.engine.extensions.definitions import naming_users_lines
from equiroute.engine.families.choice import family_for
from equiroute.engine.features.custom import MEASURES
from equiroute.engine.search.alns import Alns
from equiroute.engine.search.protocols import Family, Goal, Solution
from equiroute.problems.model.problem import Problem

ITERATIONS = 20  # between two solutions
TOLERANCE = 1e-3  # in the measure's unit, or as a share of a value above 1; a plan's starts are rounded

log = logging.getLogger("equiroute")


def _differ(kernel: float, check: float) -> bool:
    return abs(kernel - check) > TOLERANCE * max(1, abs(check))


def warn_of_differences(by_kernels: Mapping[str, float], by_checks: Mapping[str, float]) -> None:
    """For the users' measures of a run's best plan."""
    for name in (name for name in MEASURES if name in by_kernels and _differ(by_kernels[name], by_checks[name])):
        message = "The kernel of %s gives %.10g for the best plan, but its check %.10g; see equiroute.extend.verify."
        log.warning(message, name, by_kernels[name], by_checks[name])


def verify_measure(name: str, problem: Problem, settings: Search, count: int, seed: int) -> int:
    """Returns the number of solutions that were compared."""
    num_compared = 0
    with naming_users_lines():
        family = family_for(problem, (name,))
        for solution in _solutions(family, settings, count, seed):
            plan, found = family.exporter.checked_plan(solution, (name,)), family.objectives.in_user_units(solution)
            if _differ(found[name], plan.measures[name]):
                routes = "".join(
                    f"\n  {route.vehicle}: {' '.join(stop.visit for stop in route.stops)}"
                    for route in plan.routes
                    if route.stops
                )
                raise AssertionError(
                    f"{name}: the kernel gives {found[name]:.10g} and the check {plan.measures[name]:.10g} for{routes}"
                )
            num_compared += 1
    return num_compared


def _solutions(family: Family, settings: Search, count: int, seed: int) -> Iterator[Solution]:
    """Their values are those that the search has kept up to date, move by move."""
    ordering, start = family.objectives.ordering, family.construct(seed)
    yield start
    search, alns = family.new_search(ordering, settings, seed), Alns(family, ordering, settings, seed)
    search.restart(start, Goal(ordering, start))
    alns.reset()
    for _ in range(count - 1 if family.size else 0):
        alns.run(search.state, ITERATIONS, 0, search.steer(0).typical_delta, stops_at_best=False)
        search.adapt()
        yield search.current() or search.best()
