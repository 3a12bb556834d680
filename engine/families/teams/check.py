"""The checker's rules for teams, and for visits that follow others."""

from collections import Counter
from collections.abc import Iterator

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import Call, Violation, visits_in
from equiroute.problems.model.daily import works_on
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.profiles import covers


def team_faults(problem: Problem, routes: list[list[Call]]) -> Iterator[Violation]:
    if problem.teams is None:
        return
    places = Counter((route[0].day, name) for route in routes for name in route[0].team)
    for route in routes:
        day, vehicle = route[0].day, route[0].vehicle.id
        shared = [("team", f"has {shown(own)}, who is listed twice") for own in route[0].team if places[day, own] > 1]
        for rule, fault in (*shared, *_route_faults(problem, route)):
            yield Violation(rule, f"day {day}: {shown(vehicle)} {fault}", vehicle, day=day)
    yield from _precedence_faults(routes)


def _route_faults(problem: Problem, route: list[Call]) -> Iterator[tuple[str, str]]:
    vehicle, day = problem.vehicle_by_id[route[0].vehicle.id], route[0].day
    team = [problem.technician_by_id[name] for name in dict.fromkeys(route[0].team)]
    if not team:
        yield "team", "has no team"
    if len(team) > vehicle.team_seats:
        yield "seats", f"has a team of {len(team)}, but seats {vehicle.team_seats}"
    if vehicle.driver_skill and not any(vehicle.driver_skill in own.skills for own in team):
        yield "driver", f"has nobody with the skill {shown(vehicle.driver_skill)} to drive it"
    for own in team:
        if not works_on(own, day):
            yield "day_off", f"has {shown(own.id)}, who does not work"
        if len(team) > 1 and vehicle.start in own.barred_depots:
            yield "depot", f"has {shown(own.id)}, who may not start from {shown(vehicle.start)}"
    for call in visits_in(route):
        if not covers(team, call.visit.profiles):
            yield "profiles", f"has a team that does not cover the profiles of {shown(call.visit.id)}"


def _precedence_faults(routes: list[list[Call]]) -> Iterator[Violation]:
    """On one day, a visit follows another only on the same route."""
    at = {
        call.visit.id: (call.day, number, position)
        for number, route in enumerate(routes)
        for position, call in enumerate(visits_in(route))
    }
    for call in (call for route in routes for call in visits_in(route)):
        own = at[call.visit.id]
        for name in call.visit.after:
            if name not in at or not (at[name][0] < own[0] or (at[name][:2] == own[:2] and at[name] < own)):
                message = f"{shown(call.visit.id)} must follow {shown(name)}, on a later day or on the same route"
                yield Violation("precedence", message, call.vehicle.id, call.visit.id, call.day)
