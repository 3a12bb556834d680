"""Vehicles and visits as they are on one day, so that the rules of a single day apply to them."""

import math
from collections.abc import Sequence
from dataclasses import replace

from equiroute.problems.model.days import Span, Technician
from equiroute.problems.model.problem import Problem, Vehicle, Visit


def every_day(problem: Problem) -> range:
    return range(1, (problem.days or 0) + 1)


def works_on(worker: Vehicle | Technician, day: int) -> bool:
    is_absent = isinstance(worker, Vehicle) and worker.absent
    return not is_absent and (worker.days is None or day in worker.days)


def is_open_on(visit: Visit, day: int) -> bool:
    return visit.calendar.days is None or day in visit.calendar.days


def shift_on(worker: Vehicle | Technician, day: int) -> Span:
    return worker.day_shifts.get(day, worker.shift)


def visit_on(visit: Visit, day: int) -> Visit:
    windows = visit.calendar.windows
    return replace(visit, windows=windows[day]) if day in windows else visit


def _with_shift(vehicle: Vehicle, shift: Span) -> Vehicle:
    """If the shift opens after the latest departure, the vehicle leaves as it opens."""
    latest = None if vehicle.latest_departure is None else max(vehicle.latest_departure, shift[0])
    return replace(vehicle, shift=shift, latest_departure=latest)


def vehicle_on(vehicle: Vehicle, day: int, team: Sequence[Technician] = ()) -> Vehicle:
    """A team's hours are the tightest of its members'."""
    if not team:
        return _with_shift(vehicle, vehicle.day_shifts[day]) if day in vehicle.day_shifts else vehicle
    opens, closes = zip(*[shift_on(vehicle, day), *(shift_on(member, day) for member in team)], strict=True)
    longest = min(member.regular_minutes + member.overtime_minutes for member in team)
    longest = min(longest, math.inf if vehicle.max_duration is None else vehicle.max_duration)
    start, end = (team[0].home, team[0].home) if len(team) == 1 else (vehicle.start, vehicle.end)
    return replace(vehicle, start=start, end=end, shift=(max(opens), min(closes)), max_duration=longest)


def on_day(problem: Problem, day: int) -> Problem:
    """That day as a problem of its own, with every visit. A vehicle that is off counts as absent."""
    vehicles = (replace(vehicle_on(vehicle, day), absent=not works_on(vehicle, day)) for vehicle in problem.vehicles)
    visits = tuple(visit_on(visit, day) for visit in problem.visits)
    return replace(problem, days=None, earlier=None, visits=visits, vehicles=tuple(vehicles))


def staff_of(problem: Problem) -> Sequence[Vehicle | Technician]:
    """Those whose workloads count."""
    return problem.teams.technicians if problem.teams else problem.vehicles


def hours_of(problem: Problem, worker: Vehicle | Technician) -> float:
    """The minutes of all shifts, or a technician's regular ones."""
    days = [day for day in every_day(problem) if works_on(worker, day)] if problem.days else [0]
    if isinstance(worker, Technician):
        return worker.regular_minutes * len(days)
    return sum(closes - opens for opens, closes in (shift_on(worker, day) for day in days))
