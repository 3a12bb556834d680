"""A problem restated in the rules that the search knows. Its visits keep their ids and order."""

from collections.abc import Iterable
from dataclasses import replace

from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.completion.ride_reach import lack_of_room
from equiroute.problems.model.measures import plain_measures
from equiroute.problems.model.problem import Break, Link, Problem, Vehicle, Visit
from equiroute.problems.model.routes import BREAK, SAME_START

AT_WORK = "\0at work"  # a skill that no file can name
DIRECT_SLACK = 0.01  # minutes by which a direct trip may exceed its leg, for rounding


def searched(problem: Problem, measures: Iterable[str]) -> Problem:
    """An earlier plan that binds nothing is only a start, and would make like vehicles differ."""
    earlier = problem.earlier
    if earlier and not (earlier.now or earlier.fixed or "changes" in plain_measures(measures)):
        problem = replace(problem, earlier=None)
    return untangled(committed(problem))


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


def is_tangled(problem: Problem) -> bool:
    """Whether it has rides beside ties, which are then searched as direct trips that nothing can interrupt."""
    is_mixed = bool(problem.rides) and problem.has_ties and problem.crew is None
    return is_mixed and all(visit.duration > DIRECT_SLACK for visit in problem.visits)


def untangled(problem: Problem) -> Problem:
    """Each ride becomes a link that leaves no time for another stop. What the past has fixed stays as it is."""
    if not is_tangled(problem):
        return problem
    visits, links = list(problem.visits), list(problem.links)
    has_demands, fixed = any(visit.demand for visit in visits), problem.earlier.fixed if problem.earlier else {}
    for ride in (ride for ride in problem.rides if ride.delivery not in fixed):
        pickup, direct = problem.visit(ride.pickup), problem.direct_minutes(ride)
        able = [vehicle.id for vehicle in problem.vehicles if lack_of_room(ride, vehicle) is None]
        allowed = tuple(name for name in able if pickup.vehicles is None or name in pickup.vehicles)
        demand = tuple(map(sum, zip(ride.load, pickup.demand, strict=True))) if ride.load and pickup.demand else None
        visits[problem.visit_index[pickup.id]] = replace(
            pickup, vehicles=allowed, demand=demand or pickup.demand or ride.load * has_demands
        )
        limit = ride.longest(direct)  # under the direct trip, only a shortcut could keep it
        longest = pickup.duration + min(
            direct + DIRECT_SLACK, limit if limit < direct - TOLERANCE else max(direct, limit)
        )
        links.append(Link(ride.pickup, ride.delivery, None, longest, follows=True, vehicle="same", all_or_none=True))
    return replace(problem, visits=tuple(visits), links=tuple(links), rides=())


def _at(time: float) -> tuple[float, float]:
    """A time that lies between ticks needs room for the next."""
    return time, time if round(time, 2) == time else time + SAME_START / 2
