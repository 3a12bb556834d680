"""The day as it stands at some time: without what is cancelled, and with what is done or under way."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import dropwhile
from typing import Any

from equiroute.problems.checker.calls import Call, Calls, departure, departures, homecoming, visits_in
from equiroute.problems.checker.checker import calls_of, day_faults, route_faults
from equiroute.problems.checker.timed_plan import TimedPlan
from equiroute.problems.completion.joint_times import Network
from equiroute.problems.completion.scheduling import Allowance, at_times, route_of, schedule
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.model.durations import scaling_of, with_scaling
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Link, Problem, Vehicle
from equiroute.problems.model.routes import BREAK, SAME_START, Earlier, News, Route, Stop, bookings_of, without


def absorbed(problem: Problem, routes: Sequence[Route], now: float | None, news: News) -> Problem:
    """The problem with the news applied, and with `routes` as its earlier plan, done up to `now`.

    The routes may name visits and vehicles that the problem no longer has.
    """
    scaling, begun = scaling_of(problem), begun_by(problem, routes, now)
    gone = (route for route in routes if route.vehicle not in problem.vehicle_by_id)
    by_others = Counter(news.done_by_others) + Counter(
        stop.visit for route in gone for stop in route.stops if stop.visit in begun
    )
    news = replace(news, done_by_others=dict(by_others))
    problem = _with_news(problem, news)
    absent = {vehicle.id for vehicle in problem.vehicles if vehicle.absent}
    released = {
        name
        for name, booking in bookings_of(tuple(routes)).items()
        if name not in problem.visit_index
        or (
            name not in begun
            and any(vehicle in absent or vehicle not in problem.vehicle_by_id for vehicle in booking.vehicles)
        )
    }
    kept = tuple(without(route, released) for route in routes if route.vehicle in problem.vehicle_by_id)
    past = (
        _past(problem, calls_of(problem, Plan("", kept)), now, _after_released(routes, released - begun)) if now else []
    )
    problem, past = _accommodated(problem, past)
    done = tuple(map(route_of, past))
    return with_scaling(replace(problem, earlier=Earlier(tuple(routes), now=now, done=done, news=news)), scaling)


def as_planned(problem: Problem, plan: Plan) -> Problem:
    """The day for which a plan says that it was made again. Its list of changes gives the earlier plan back."""
    if plan.replanning is None or problem.earlier is not None or problem.days:
        return problem
    calls_of(problem, plan)  # refuses unknown names
    problem = absorbed(problem, plan.routes, plan.replanning.now, plan.replanning.news)
    stops: dict[str, list[Stop]] = defaultdict(list)
    changed = {change.visit for change in plan.changes}
    for route in plan.routes:
        stops[route.vehicle] += without(route, changed).stops
    for change in plan.changes:
        for name in change.old_vehicles:
            stops[name].append(Stop(change.visit, change.old_start or 0))
    assert problem.earlier is not None
    routes = tuple(Route(name, tuple(route)) for name, route in stops.items())
    return replace(problem, earlier=replace(problem.earlier, routes=routes))


def begun_by(problem: Problem, routes: Sequence[Route], now: float | None) -> set[str]:
    """A ride has begun with its pickup."""
    begun = {stop.visit for route in routes for stop in route.stops if stop.start < (now or 0) - SAME_START}
    return begun | {ride.delivery for ride in problem.rides if ride.pickup in begun}


def with_partners_required(problem: Problem, fixed: Collection[str]) -> Problem:
    """What must be served together with a fixed visit is required, and the fixed one stays even if it finds no room."""
    halved = {link for link in problem.links if link.all_or_none and (link.first in fixed) != (link.second in fixed)}
    required = {name for link in halved for name in (link.first, link.second) if name not in fixed}
    links = (replace(link, all_or_none=False) if link in halved else link for link in problem.links)
    return replace(
        problem,
        visits=tuple(replace(visit, prize=None) if visit.id in required else visit for visit in problem.visits),
        links=tuple(link for link in links if link != Link(link.first, link.second)),
    )


def _with_news(problem: Problem, news: News) -> Problem:
    others, absent = news.done_by_others, set(news.absent)
    finished = (visit.id for visit in problem.visits if visit.people <= others.get(visit.id, 0))
    problem = problem.without_visits({*news.cancelled, *finished})
    vehicles = (replace(vehicle, absent=True) if vehicle.id in absent else vehicle for vehicle in problem.vehicles)
    visits = (replace(visit, people=visit.people - others.get(visit.id, 0)) for visit in problem.visits)
    return replace(problem, earlier=None, vehicles=tuple(vehicles), visits=tuple(visits))


def _after_released(routes: Sequence[Route], released: Collection[str]) -> set[str]:
    """Nobody has set off for the stops after a released one, however long the direct way to them is."""
    return {stop.visit for route in routes for stop in dropwhile(lambda stop: stop.visit not in released, route.stops)}


def _past(problem: Problem, routes: list[Calls], now: float, not_begun: Collection[str]) -> list[Calls]:
    """A visit is under way once somebody has set off for it. That fixes all before it, and the end of its ride."""
    fixed = {
        call.visit.id for route in routes for call, leaves in departures(problem, route) if leaves < now - SAME_START
    }
    fixed.difference_update(not_begun)
    while True:
        heads = [_head(problem, route, fixed, now) for route in routes]
        reached = {call.visit.id for head in heads for call in visits_in(head)}
        reached |= {ride.delivery for ride in problem.rides if ride.pickup in reached}
        if reached <= fixed:
            return [head for head in heads if visits_in(head)]
        fixed |= reached


def _head(problem: Problem, route: Calls, fixed: Collection[str], now: float) -> Calls:
    """The fixed start of a route. It extends to the first stop from which there is a way home."""

    def is_over(call: Call) -> bool:
        return call.start < now if call.pause else call.visit.id in fixed

    size = max((position for position, call in enumerate(route, 1) if is_over(call)), default=0)
    while 0 < size < len(route) and _is_stranded(problem, route, size):
        size += 1
    return route[:size]


def _is_stranded(problem: Problem, route: Calls, size: int) -> bool:
    """Whether the way home after so many calls is forbidden, or so long that it breaks a rule which the route keeps."""
    if (route[size - 1].place, route[0].vehicle.end) in problem.forbidden_legs:
        return True
    broken = {fault.rule for fault in route_faults(problem, route[:size])} & {"shift", "max_duration", "max_distance"}
    return bool(broken and broken - {fault.rule for fault in route_faults(problem, route)})


def _accommodated(problem: Problem, past: list[Calls]) -> tuple[Problem, list[Calls]]:
    """What has happened cannot be wrong. If the file has changed since, times are pushed and limits give way."""
    made = Counter(call.visit.id for route in past for call in visits_in(route))
    visits = tuple(replace(visit, people=made[visit.id]) if made[visit.id] else visit for visit in problem.visits)
    free = replace(problem, links=(), rides=(), waits_on_the_way=True)
    problem = with_partners_required(replace(problem, visits=visits), made.keys())
    unbound = [
        [call._replace(visit=replace(call.visit, windows=(), soft_window=None)) for call in route] for route in past
    ]
    open_ended = [_driven_by(_without_rules(route[0].vehicle), route) for route in unbound]
    starts = Network(free, open_ended).nearest()[0]
    vehicles, routes = dict(problem.vehicle_by_id), []
    for route in at_times(unbound, starts):
        vehicle = vehicles[route[0].vehicle.id] = _relaxed_for(problem, route)
        routes.append([call for call in route if vehicle.rest or call.pause != BREAK])
    return replace(problem, vehicles=tuple(vehicles.values())), routes


def _relaxed_for(problem: Problem, route: Calls) -> Vehicle:
    """The route's vehicle, with each rule widened or lifted that this route breaks."""
    vehicle, broken = route[0].vehicle, {fault.rule for fault in route_faults(problem, route)}
    if broken & {"too_early", "shift"}:
        shift = min(vehicle.shift[0], departure(problem, route)), max(vehicle.shift[1], homecoming(problem, route))
        vehicle = replace(vehicle, shift=(max(0, math.floor(shift[0])), math.ceil(min(shift[1], MAX_NUMBER))))
    lifted: dict[str, Any] = dict.fromkeys(broken & {"max_duration", "max_distance"})
    vehicle = replace(vehicle, **lifted)
    if vehicle.rest:
        fixed = [call._replace(visit=replace(call.visit, windows=((call.start, call.start),))) for call in route]
        timed = schedule(problem, [_driven_by(vehicle, fixed)], Allowance(50 * len(route)))
        if timed is None or any(fault.rule == "break" for fault in day_faults(TimedPlan(problem, timed))):
            return replace(vehicle, rest=None)
    return vehicle


def _without_rules(vehicle: Vehicle) -> Vehicle:
    return Vehicle(vehicle.id, vehicle.start, vehicle.end)


def _driven_by(vehicle: Vehicle, route: Calls) -> Calls:
    return [call._replace(vehicle=vehicle) for call in route]
