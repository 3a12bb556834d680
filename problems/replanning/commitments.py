"""A problem restated in the rules that the search knows. Its visits keep their ids and order."""

from collections.abc import Iterable
from dataclasses import replace

from equiroute.problems.model.measures import plain_measures
from equiroute.problems.model.problem import Break, Problem, Vehicle, Visit
from equiroute.problems.model.routes import BREAK, SAME_START

AT_WORK = "\0at work"  # a skill that no file can name


def searched(problem: Problem, measures: Iterable[str]) -> Problem:
    """An earlier plan that binds nothing is only a start, and would make like vehicles differ."""
    earlier = problem.earlier
    if earlier and not (earlier.now or earlier.fixed or "changes" in plain_measures(measures)):
        problem = replace(problem, earlier=None)
    return committed(problem)


def committed(problem: Problem) -> Problem:
    """What is done or pinned gets its own time as its window, and its own vehicles as the only ones allowed."""
    earlier, has_absent = problem.earlier, any(vehicle.absent for vehicle in problem.vehicles)
    if not (has_absent or (earlier and earlier.fixed)):
        return problem
    done, fixed = (earlier.done, earlier.fixed) if earlier else ((), {})
    routes = (*earlier.routes, *done) if earlier else ()
    places = {stop.visit: stop.place for route in routes for stop in route.stops}
    breaks = {route.vehicle: pause.start for route in done for pause in route.pauses if pause.kind == BREAK}

    def bound(visit: Visit) -> Visit:
        if visit.id not in problem.done and has_absent:
            visit = replace(visit, skills=(*visit.skills, AT_WORK))
        if (booking := fixed.get(visit.id)) is None:
            return visit
        place, soft = problem.place_of(visit, places[visit.id]).id, visit.soft_window
        return replace(
            visit,
            windows=(_at(booking.start),),
            soft_window=soft and (min(soft[0], booking.start), soft[1]),
            skills=() if visit.id in problem.done else visit.skills,
            vehicles=booking.vehicles,
            prize=None,
            places={place: visit.places.get(place, 0)} if visit.places else {},
            place_windows={},
        )

    def on_duty(vehicle: Vehicle) -> Vehicle:
        if vehicle.rest and vehicle.id in breaks:
            rest = Break(vehicle.rest.duration, _at(breaks[vehicle.id]), vehicle.rest.after, 0, vehicle.rest.empty)
            vehicle = replace(vehicle, rest=rest)
        return replace(vehicle, absent=False, skills=(*vehicle.skills, *[AT_WORK] * (has_absent > vehicle.absent)))

    links = tuple(link for link in problem.links if not problem.done.issuperset((link.first, link.second)))
    visits, vehicles = tuple(map(bound, problem.visits)), tuple(map(on_duty, problem.vehicles))
    return replace(problem, visits=visits, vehicles=vehicles, links=links)


def remaining(problem: Problem) -> Problem:
    """Each vehicle begins where and when its past leaves it."""
    if not problem.now:
        return problem
    last = {route.vehicle: route.stops[-1] for route in problem.earlier.done if route.stops} if problem.earlier else {}

    def from_now(vehicle: Vehicle) -> Vehicle:
        place, free = vehicle.start, max(vehicle.shift[0], problem.now)
        if stop := last.get(vehicle.id):
            visit = problem.visit(stop.visit)
            place, free = problem.place_of(visit, stop.place).id, max(free, stop.start + visit.duration)
        return replace(vehicle, start=place, shift=(min(free, vehicle.shift[1]), vehicle.shift[1]))

    return replace(problem, vehicles=tuple(map(from_now, problem.vehicles)))


def _at(time: float) -> tuple[float, float]:
    """A time that lies between ticks needs room for the next."""
    return time, time if round(time, 2) == time else time + SAME_START / 2
