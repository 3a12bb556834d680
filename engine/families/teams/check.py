"""The rules and measures of teams, and of visits that follow others."""

from collections import Counter
from collections.abc import Iterator

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import Call, Calls, Violation, duration, visits_in
from equiroute.problems.checker.timed_plan import Formulas, TimedPlan
from equiroute.problems.model.daily import every_day, works_on
from equiroute.problems.model.days import HOURLY, Technician
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.profiles import covers


def _waste(call: Call) -> float:
    return call.visit.duration * max(0, len(call.team) - max(1, len(call.visit.profiles)))


def _pay(plan: TimedPlan) -> float:
    """Wages, and what it costs to start from a depot."""
    if (teams := plan.problem.teams) is None:
        return 0
    route_of, total = {(route[0].day, name): route for route in plan.routes for name in route[0].team}, 0.0
    for technician in teams.technicians:
        for day in every_day(plan.problem):
            if route := route_of.get((day, technician.id)):
                total += _wage(technician, duration(plan.problem, route), teams.contract)
                total += technician.depot_costs.get(route[0].vehicle.start, 0) if len(route[0].team) > 1 else 0
            elif teams.is_paid_anyway(technician, day):
                total += technician.wage * technician.regular_minutes / 60
    return total


def _wage(technician: Technician, minutes: float, contract: str) -> float:
    regular = min(minutes, technician.regular_minutes) if contract == HOURLY else technician.regular_minutes
    overtime_wage = technician.wage if technician.overtime_wage is None else technician.overtime_wage
    return (technician.wage * regular + overtime_wage * max(0, minutes - technician.regular_minutes)) / 60


FORMULAS: Formulas = {"pay": _pay, "waste": lambda plan: sum(map(_waste, plan.calls))}


def day_faults(day: TimedPlan) -> Iterator[Violation]:
    if day.problem.teams is None:
        return
    times_listed = Counter(name for route in day.routes for name in route[0].team)
    for route in day.routes:
        vehicle, repeated = route[0].vehicle.id, (name for name in route[0].team if times_listed[name] > 1)
        faults = [("team", f"has {shown(name)}, who is listed twice") for name in repeated]
        for rule, fault in (*faults, *_route_faults(day.problem, route)):
            yield Violation(rule, f"{shown(vehicle)} {fault}", vehicle)


def _route_faults(problem: Problem, route: Calls) -> Iterator[tuple[str, str]]:
    vehicle, day = problem.vehicle_by_id[route[0].vehicle.id], route[0].day
    team = [problem.technician_by_id[name] for name in dict.fromkeys(route[0].team)]
    if not team:
        yield "team", "has no team"
    if len(team) > vehicle.team_seats:
        yield "seats", f"has a team of {len(team)}, but seats {vehicle.team_seats}"
    if vehicle.driver_skill and not any(vehicle.driver_skill in member.skills for member in team):
        yield "driver", f"has nobody with the skill {shown(vehicle.driver_skill)} to drive it"
    for member in team:
        if not works_on(member, day):
            yield "day_off", f"has {shown(member.id)}, who does not work"
        if len(team) > 1 and vehicle.start in member.barred_depots:
            yield "depot", f"has {shown(member.id)}, who may not start from {shown(vehicle.start)}"
    for call in visits_in(route):
        if not covers(team, call.visit.profiles):
            yield "profiles", f"has a team that does not cover the profiles of {shown(call.visit.id)}"


def plan_faults(plan: TimedPlan) -> Iterator[Violation]:
    """A visit follows another on a later day, or later on the same route."""
    if plan.problem.teams is None:
        return
    stops = [(number, call) for number, route in enumerate(plan.routes) for call in visits_in(route)]
    made = {call.visit.id: (call.day, number, position) for position, (number, call) in enumerate(stops)}
    for _, call in stops:
        later = made[call.visit.id]
        for name in call.visit.after:
            earlier = made.get(name)
            if earlier is None or not (earlier[0] < later[0] or (earlier[:2] == later[:2] and earlier < later)):
                message = f"{shown(call.visit.id)} must follow {shown(name)}, on a later day or on the same route"
                yield Violation("precedence", message, call.vehicle.id, call.visit.id, call.day)
