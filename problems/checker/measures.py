"""The checker's measures. What a client feels counts once for a visit, however many people make it."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from equiroute.problems.checker.calls import (
    TOLERANCE,
    Call,
    by_visit,
    distance,
    duration,
    reported_distance,
    service,
    travel,
    visits_in,
)
from equiroute.engine.features.rides.check import trips, waits_aboard
from equiroute.problems.model.measures import SERVICE_WEIGHTS, missing_data, parts_of
from equiroute.problems.model.problem import BEST_QUALIFICATION, Problem
from equiroute.problems.model.routes import SAME_TIME

DECIMALS = 6


def measures_of(problem: Problem, routes: list[list[Call]], names: list[str]) -> dict[str, float]:
    """Of those whose data the problem has."""
    calls, served = [call for route in routes for call in visits_in(route)], by_visit(routes)
    visits = [call for own in served.values() for call in (own[:1] if own[0].visit.people > 1 else own)]
    clients, carers = _by_client(visits), _by_client(calls)
    lost_prizes = sum(visit.prize or 0 for visit in problem.visits if visit.id not in served)
    place_cost = sum(call.visit.places.get(call.place, 0) for call in visits)

    rides, waits = trips(problem, routes), waits_aboard(problem, routes)

    def lateness(call: Call) -> float:
        deadline = problem.deadline_of(call.visit)
        return 0 if deadline is None else max(0, call.start - deadline)

    def spread(loads: list[float]) -> list[float]:
        least = min(loads, default=0) if len(loads) >= len(problem.vehicles) else 0
        return [load - least for load in loads]

    # Each formula lists the values of which the measure is the largest.
    formulas: dict[str, Callable[[], list[float]]] = {
        "ttt": lambda: [sum(travel(problem, route) for route in routes)],
        "tta": lambda: [sum(map(lateness, visits))],
        "tlv": lambda: [call.end for call in calls],
        "ttw": lambda: [travel(problem, route) + service(route) for route in routes],
        "stw": lambda: [service(route) for route in routes],
        "pwz": lambda: [_zone_rank(problem, call) for call in calls],
        "nql": lambda: [_qualification_gap(call) for call in calls],
        "lst": lambda: [sum(map(lateness, client)) for client in clients],
        "nac": lambda: [len({call.vehicle.id for call in own}) for own in carers],
        "nal": lambda: [sum(map(_qualification_gap, own)) / len(own) for own in carers],
        "vtw": lambda: [sum(map(_window_deviation, client)) for client in clients],
        "pwt": lambda: [_waiting(client) for client in clients],
        "distance": lambda: [sum(reported_distance(problem, route) for route in routes)],
        "duration": lambda: [sum(duration(problem, route) for route in routes)],
        "vehicles": lambda: [len(routes)],
        "lost_prizes": lambda: [lost_prizes],
        "cost": lambda: [sum(route_cost(problem, route) for route in routes) + lost_prizes + place_cost],
        "lmw": lambda: list(workloads(problem, routes).values()),
        "mta": lambda: [lateness(call) for call in visits],
        "preference": lambda: [sum(call.visit.preferences.get(call.vehicle.id, 0) for call in calls)],
        "place_cost": lambda: [place_cost],
        "twr": lambda: spread(formulas["ttw"]()),
        "swr": lambda: spread(formulas["stw"]()),
        "mean_ride": lambda: [sum(ride.minutes for ride in rides) / max(1, len(rides))],
        "max_ride": lambda: [ride.minutes for ride in rides],
        "excess_ride": lambda: [sum(max(0, ride.minutes - problem.direct_minutes(ride.ride)) for ride in rides)],
        "waiting_aboard": lambda: [sum(minutes for minutes, _ in waits)],
        "passenger_waiting": lambda: [sum(minutes * people for minutes, people in waits)],
        "changes": lambda: [_changed_stops(problem, calls)],
        "service_cost": lambda: [sum(weight * formulas[part]()[0] for part, weight in SERVICE_WEIGHTS.items())],
    }

    def value(name: str) -> float:
        return sum(weight * float(max(formulas[part](), default=0)) for part, weight in parts_of(name).items())

    return {name: round(value(name), DECIMALS) for name in names if not missing_data(problem, name)}


def workloads(problem: Problem, routes: list[list[Call]]) -> dict[str, float]:
    """In percent of each vehicle's shift, largest first."""
    work = {route[0].vehicle.id: travel(problem, route) + service(route) for route in routes}
    shares = {
        vehicle.id: round(100 * work.get(vehicle.id, 0) / max(TOLERANCE, vehicle.shift[1] - vehicle.shift[0]), DECIMALS)
        for vehicle in problem.vehicles
    }
    return dict(sorted(shares.items(), key=lambda entry: -entry[1]))


def _changed_stops(problem: Problem, calls: list[Call]) -> int:
    """A visit that is cancelled or new is no change, since no plan could avoid that."""
    bookings = problem.earlier.bookings if problem.earlier else {}
    promised = sum(
        min(visit.people, len(bookings[visit.id].vehicles)) for visit in problem.visits if visit.id in bookings
    )
    return promised - sum(
        call.vehicle.id in booking.vehicles and abs(call.start - booking.start) <= SAME_TIME + TOLERANCE
        for call in calls
        if (booking := bookings.get(call.visit.id))
    )


def _by_client(calls: Iterable[Call]) -> list[list[Call]]:
    groups = defaultdict(list)
    for call in calls:
        groups[call.client.id].append(call)
    return list(groups.values())


def route_cost(problem: Problem, route: list[Call]) -> float:
    vehicle = route[0].vehicle
    running = vehicle.distance_cost * distance(problem, route) + vehicle.time_cost * duration(problem, route)
    return vehicle.fixed_cost + running + vehicle.travel_cost * travel(problem, route)


def _zone_rank(problem: Problem, call: Call) -> int:
    """A place at which the visit may not be made need have no rank."""
    return call.vehicle.zone_rank.get(str(problem.place_of(call.visit, call.place).zone), 0)


def _qualification_gap(call: Call) -> int:
    return BEST_QUALIFICATION - call.vehicle.qualification[str(call.visit.service)]


def _window_deviation(call: Call) -> float:
    if call.client.preferred_window is None:
        return 0
    opens, closes = call.client.preferred_window
    return max(0, opens - call.start) + max(0, call.start - closes)


def _waiting(calls: list[Call]) -> float:
    return max(0, max(call.end for call in calls) - min(call.start for call in calls) - service(calls))
