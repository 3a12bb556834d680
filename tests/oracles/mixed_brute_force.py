"""Every plan of a tiny problem with any features, each at its earliest times. The checker is the only judge."""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations, product
from operator import le
from typing import NamedTuple

from equiroute.problems.checker.checker import check_plan
from equiroute.problems.model.daily import every_day, vehicle_on, visit_on
from equiroute.problems.model.measures import plain_measures
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.routes import BREAK, HANDOVER, Route, Stop
from tests.oracles.exact_schedule import timings


class Outcome(NamedTuple):
    rank: tuple  # the number of required visits left out, then the value of each objective
    served: frozenset
    routes: tuple


def outcomes(problem, objectives):
    """The plans that break no rule, but for some that others beat. No objective may gain from a later start."""
    found = []
    for routes in _plans_over_days(problem, objectives) if problem.days else _plans_of_one_day(problem):
        verdict = _verdict(problem, routes, objectives)
        if all(fault.rule == "unserved" for fault in verdict.violations):
            rank = len(verdict.violations), *(round(verdict.measures[name], 4) for name in objectives)
            served = frozenset(stop.visit for route in routes for stop in route.stops)
            found.append(Outcome(rank, served, tuple(routes)))
    return found


def optimum(problem, objectives):
    return min(outcome.rank for outcome in outcomes(problem, objectives))


def _verdict(problem, routes, objectives=()):
    return check_plan(problem, Plan("", tuple(routes), objectives=dict.fromkeys(objectives, 0)))


def _subsets(items):
    return [subset for size in range(len(items) + 1) for subset in combinations(items, size)]


def _plans_of_one_day(problem):
    plans_with = _planner(problem)
    for names in _subsets(problem.visit_index):
        yield from plans_with(names)


def _plans_over_days(problem, objectives):
    """Each choice of days that the calendars allow, with each plan for each day."""
    planners = {day: _planner(_on_day(problem, day)) for day in every_day(problem)}

    @cache
    def plans_on(day, names):
        plans = ([replace(route, day=day) for route in routes] for routes in planners[day](names))
        return _undominated(problem, plans, plain_measures(objectives))

    for choice in product(*(_allowed_days(problem, visit) for visit in problem.visits)):
        days_of = dict(zip(problem.visit_index, choice, strict=True))
        names_on = {day: tuple(name for name, days in days_of.items() if day in days) for day in planners}
        for plans in product(*(plans_on(day, names) for day, names in names_on.items())):
            yield [route for routes in plans for route in routes]


def _on_day(problem, day):
    visits = tuple(visit_on(visit, day) for visit in problem.visits)
    return replace(problem, visits=visits, vehicles=tuple(vehicle_on(vehicle, day) for vehicle in problem.vehicles))


def _allowed_days(problem, visit):
    """The sets of days that keep its calendar, and the empty one."""
    for days in _subsets(every_day(problem)):
        routes = [Route(problem.vehicles[0].id, (Stop(visit.id, 0),), day=day) for day in days]
        if all(fault.rule != "calendar" for fault in _verdict(problem, routes).violations):
            yield days


def _undominated(problem, plans, measures):
    """Of one day's plans, the valid ones that no other beats which looks the same to the other days."""
    alike = defaultdict(list)
    for routes in plans:
        verdict = _verdict(problem, routes, measures)
        if all(fault.day is None for fault in verdict.violations):
            alike[_seen_by_other_days(routes, measures)].append(([verdict.measures[name] for name in measures], routes))
    kept = []
    for group in alike.values():
        front = []
        for values, routes in sorted(group, key=lambda entry: entry[0]):
            if not any(all(map(le, better, values)) for better in front):
                front.append(values)
                kept.append(routes)
    return kept


def _seen_by_other_days(routes, measures):
    """Who makes which visit; also where and in which order if workloads add up, and when if lateness does."""
    if "lst" in measures:
        return frozenset((route.vehicle, route.stops, route.pauses) for route in routes)
    if not {"ttw", "twr", "lmw"}.isdisjoint(measures):
        return frozenset((route.vehicle, *_way(route)) for route in routes)
    return frozenset((route.vehicle, stop.visit) for route in routes for stop in route.stops)


def _way(route):
    handovers = (pause.after for pause in route.pauses if pause.kind == HANDOVER)
    return *((stop.visit, stop.place) for stop in route.stops), *handovers


def _planner(problem):
    """A function that gives the routes of each plan of one day that makes just the named visits."""

    @cache
    def route_timings(vehicle, stops):
        return [timed for order in permutations(stops) for timed in _timings(problem, vehicle, order)]

    def options(visit):
        teams = combinations(problem.vehicle_by_id, visit.people)
        return product([place for place, _ in problem.choices(visit)], teams)

    def plans_with(names):
        for choice in product(*(options(problem.visit(name)) for name in names)):
            stops_of = defaultdict(tuple)
            for name, (place, team) in zip(names, choice, strict=True):
                for vehicle in team:
                    stops_of[vehicle] += ((name, place),)
            for chosen in product(*(route_timings(*route) for route in stops_of.items())):
                yield from _joint_schedules(problem, chosen)

    return plans_with


def _timings(problem, vehicle, order):
    """Each choice of pauses and windows that has a schedule: its windows, limits, `Timing` and attended halves."""
    names = [name for name, _ in order]
    for ride in problem.rides:
        ends = [name for name in names if name in (ride.pickup, ride.delivery)]
        if ends not in ([], [ride.pickup, ride.delivery]):
            return
    visits = [_at(problem.visit(name), place) for name, place in order]
    for timing, halves in timings(problem, problem.vehicle_by_id[vehicle], visits):
        limits = list(timing.limits)
        if not problem.waits_on_the_way:
            limits += [(node, node + 1, timing.stays[node] + timing.legs[node]) for node in range(1, len(timing.calls))]
        if _earliest(timing.windows, limits):
            yield list(timing.windows), limits, timing, halves


def _at(visit, place):
    windows = visit.hard_windows
    if place in visit.place_windows:
        first, last = visit.place_windows[place]
        windows = tuple((max(opens, first), min(closes, last)) for opens, closes in windows or [(first, last)])
    return replace(visit, windows=windows, places={place: 0} if visit.places else {})


def _earliest(windows, limits):
    """By Bellman and Ford. A limit (i, j, c) says that the time of j less that of i is at most c."""
    times = [opens for opens, _ in windows]
    for _ in range(len(times) + 1):
        before = list(times)
        for first, second, most in limits:
            times[first] = max(times[first], times[second] - most)
        if any(time > closes for time, (_, closes) in zip(times, windows, strict=True)):
            return None
        if times == before:
            return times
    return None


def _joint_schedules(problem, chosen):
    windows, limits, nodes, offsets = [], [], {}, []  # `nodes` has each visit's first node and the visit at its place
    for route_windows, route_limits, timing, _ in chosen:
        offsets.append(offset := len(windows))
        windows += route_windows
        limits += [(offset + first, offset + second, most) for first, second, most in route_limits]
        for node, call in enumerate(timing.calls, offset + 1):
            if call not in (BREAK, HANDOVER):
                lead, _ = nodes.setdefault(call.id, (node, call))
                limits += [(lead, node, 0), (node, lead, 0)]
    limits += _link_limits(problem, nodes)
    for turns in product(*_turns(problem, nodes.values())):
        if (times := _earliest(windows, [*limits, *filter(None, turns)])) is not None:
            yield [
                _with_places(timing.route(times[offset:], halves), nodes)
                for offset, (*_, timing, halves) in zip(offsets, chosen, strict=True)
            ]


def _link_limits(problem, nodes):
    for link in problem.links:
        if link.first in nodes and link.second in nodes:
            (first, one), (second, other) = nodes[link.first], nodes[link.second]
            way = one.duration + problem.minutes(problem.place_of(one).id, problem.place_of(other).id)
            yield from [(second, first, -way)] * link.follows
            yield from [] if link.min_gap is None else [(second, first, -link.min_gap)]
            yield from [] if link.max_gap is None else [(first, second, link.max_gap)]


def _turns(problem, stops):
    """For two visits that share a room or a client: no order between them, or either one first."""
    for (first, one), (second, other) in combinations(stops, 2):
        place = problem.place_of(one)
        shares_room = place.capacity is not None and place == problem.place_of(other)
        if shares_room or (one.client == other.client and problem.client_by_id[one.client].one_at_a_time):
            yield None, (second, first, -one.duration), (first, second, -other.duration)


def _with_places(route, nodes):
    stops = (Stop(stop.visit, stop.start, next(iter(nodes[stop.visit][1].places), None)) for stop in route.stops)
    return replace(route, stops=tuple(stops))
