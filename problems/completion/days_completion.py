"""Adding the visits that still fit to a plan of several days, each on the cheapest days that its calendar allows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from equiroute.problems.checker.judging import judged, plan_rank
from equiroute.problems.completion.completion import ALLOWANCE, visit_groups
from equiroute.problems.completion.days_impossible import reach_of
from equiroute.problems.completion.inserter import PlanInserter
from equiroute.problems.completion.scheduling import Allowance
from equiroute.problems.model.calendars import can_be_kept
from equiroute.problems.model.contradictions import inseparable
from equiroute.problems.model.daily import every_day, on_day, visit_on
from equiroute.problems.model.plan import IMPOSSIBLE, Plan
from equiroute.problems.model.problem import Problem, Visit
from equiroute.problems.model.routes import Route

RoutesByDay = dict[int, tuple[Route, ...]]


def completed_over_days(
    problem: Problem, plan: Plan, limits: Mapping[str, float], is_over: Callable[[], bool] = bool
) -> Plan:
    """For a valid plan. The search itself finds all room where no route has pauses, rides or ties."""
    has_hidden_room = not problem.teams and (problem.has_ties or problem.has_rides_or_duties)
    if not has_hidden_room or all(entry.kind == IMPOSSIBLE for entry in plan.unserved):
        return plan
    inserter = _DaysInserter(problem, Allowance(ALLOWANCE, is_over))
    for visits in visit_groups(problem, [entry.visit for entry in plan.unserved if entry.kind != IMPOSSIBLE]):
        names = {visit.id for visit in visits}
        unserved = tuple(entry for entry in plan.unserved if entry.visit not in names)
        for routes in inserter.additions(plan.routes, visits):
            longer = judged(problem, replace(plan, routes=routes, unserved=unserved), limits)
            if longer and plan_rank(problem, longer, limits) < plan_rank(problem, plan, limits):
                plan = longer
                break
    return plan


class _DaysInserter:
    def __init__(self, problem: Problem, allowance: Allowance) -> None:
        self._problem, self._allowance = problem, allowance
        self._open_days = reach_of(problem).open_days
        self._days = {day: on_day(problem, day) for day in every_day(problem)}
        self._group_of = {index: group[0] for group in inseparable(problem) for index in group}

    def additions(self, routes: Sequence[Route], visits: Sequence[Visit]) -> Iterator[tuple[Route, ...]]:
        """The routes with all these visits: by any carers, and then by those whom a limit on carers leaves."""
        by_day = {day: tuple(route for route in routes if route.day == day) for day in self._days}
        for allowed in self._carer_choices(routes, visits):
            longer: RoutesByDay | None = by_day
            for group in self._same_day_groups(allowed):
                longer = longer and self._with_group(longer, group)
            if longer:
                yield tuple(route for day_routes in longer.values() for route in day_routes)

    def _carer_choices(self, routes: Sequence[Route], visits: Sequence[Visit]) -> Iterator[Sequence[Visit]]:
        problem = self._problem
        yield visits
        limited = {visit.client for visit in visits if problem.client_by_id[visit.client].max_carers}
        known = [
            route.vehicle
            for route in routes
            if any(problem.visit(stop.visit).client in limited for stop in route.stops)
        ]
        for carers in dict.fromkeys(frozenset((*known, vehicle.id)) for vehicle in problem.vehicles if limited):
            yield [_only_by(visit, carers) if visit.client in limited else visit for visit in visits]
        loyal = {visit.client for visit in visits if problem.client_by_id[visit.client].one_depot}
        for depot in dict.fromkeys(vehicle.start for vehicle in problem.vehicles if loyal):
            based = frozenset(vehicle.id for vehicle in problem.vehicles if vehicle.start == depot)
            yield [_only_by(visit, based) if visit.client in loyal else visit for visit in visits]

    def _same_day_groups(self, visits: Sequence[Visit]) -> list[list[Visit]]:
        groups: dict[int, list[Visit]] = {}
        for visit in visits:
            index = self._problem.visit_index[visit.id]
            groups.setdefault(self._group_of.get(index, index), []).append(visit)
        return list(groups.values())

    def _with_group(self, routes: RoutesByDay, visits: Sequence[Visit]) -> RoutesByDay | None:
        """Of the days on which the visits fit, the dearest are dropped for as long as their calendar allows."""
        calendar, last_day = visits[0].calendar, len(self._days)
        costs, longer = {}, {}
        for day in sorted(self._open_days[self._problem.visit_index[visits[0].id]]):
            if self._allowance.is_spent:
                return None
            self._allowance.stops -= sum(len(route.stops) for route in routes[day])
            inserter = PlanInserter(self._days[day], routes[day], self._allowance)
            if changed := next(inserter.fits([visit_on(visit, day) for visit in visits]), None):
                costs[day] = inserter.extra_cost(changed) + sum(visit.calendar.delay(day) for visit in visits)
                longer[day] = tuple(replace(route, day=day) for route in inserter.routes(changed) if route.stops)
        if not can_be_kept(calendar, last_day, longer):
            return None
        for day in sorted(costs, key=lambda day: -costs[day]):
            if can_be_kept(calendar, last_day, longer.keys() - {day}):
                del longer[day]
        return routes | longer


def _only_by(visit: Visit, carers: frozenset[str]) -> Visit:
    return replace(
        visit, vehicles=tuple(sorted(carers if visit.vehicles is None else carers.intersection(visit.vehicles)))
    )
