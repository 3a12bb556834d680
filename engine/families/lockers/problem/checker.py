"""The independent checker of plans with lockers."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.engine.families.lockers.problem.model import DISTANCE_TOLERANCE, Address, LockerProblem
from equiroute.problems.checker.calls import TOLERANCE, Violation
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node
from equiroute.problems.kit.coverage import coverage_violations, fleet_violations
from equiroute.problems.kit.parsing import by_id, lookup, members_of, objects_in, routes_in


class Route(NamedTuple):
    van: str
    stops: list[Address]
    starts: list[float]


class Pickup(NamedTuple):
    """A customer's trip to a locker."""

    customer: Address
    locker: Address
    km: float  # one way
    is_driven: bool


def parse_routes(problem: LockerProblem, plan: Node) -> list[Route]:
    addresses, routes = by_id((*problem.customers, *problem.lockers)), []
    for route in routes_in(plan):
        if stops := objects_in(route, "stops", "visit", "start"):
            visited = [lookup(stop["visit"], "customer or locker", addresses) for stop in stops]
            routes.append(Route(route["vehicle"].text(), visited, [float(stop["start"].value) for stop in stops]))
    return routes


def parse_pickups(problem: LockerProblem, plan: Node) -> list[Pickup]:
    customers, lockers, pickups = by_id(problem.customers), by_id(problem.lockers), []
    for entry in objects_in(members_of(plan), "collected", "visit", "locker"):
        customer, locker = lookup(entry["visit"], "customer", customers), lookup(entry["locker"], "locker", lockers)
        km = float(problem.km[problem.index[customer.id], problem.index[locker.id]])
        pickups.append(Pickup(customer, locker, km, km > problem.green_distance + DISTANCE_TOLERANCE))
    return pickups


def check_routes(problem: LockerProblem, routes: list[Route], pickups: list[Pickup]) -> Verdict:
    visits = Counter(stop.id for route in routes for stop in route.stops)
    served = [*visits.elements(), *(pickup.customer.id for pickup in pickups)]
    violations = [
        *coverage_violations(by_id(problem.customers), served),
        *coverage_violations((locker.id for locker in problem.lockers if visits[locker.id]), served),
        *fleet_violations((route.van for route in routes), problem.vans),
        *(violation for route in routes for violation in _timing_violations(problem, route)),
    ]
    for customer, locker, km, _ in pickups:
        if not visits[locker.id]:
            message = f"{shown(customer.id)} collects at {shown(locker.id)}, which no van calls at"
            violations.append(Violation("locker", message, visit=customer.id))
        if km > problem.max_distance + DISTANCE_TOLERANCE:
            message = f"{shown(customer.id)} is {km:.6g} km from {shown(locker.id)}, over {problem.max_distance:g} km"
            violations.append(Violation("reach", message, visit=customer.id))
    return Verdict(_measures(problem, routes, pickups, visits), tuple(violations))


def _timing_violations(problem: LockerProblem, route: Route) -> Iterator[Violation]:
    here, departure = 0, 0.0
    for stop, start in zip(route.stops, route.starts, strict=True):
        arrival = departure + problem.minutes[here, problem.index[stop.id]]
        if start < arrival - TOLERANCE:
            message = f"{shown(stop.id)} starts at {start:.10g}, but {shown(route.van)} arrives at {arrival:.10g}"
            yield Violation("travel", message, route.van, stop.id)
        here, departure = problem.index[stop.id], start + stop.service
    if (end := departure + problem.minutes[here, 0]) > problem.shift + TOLERANCE:
        yield Violation("shift", f"{shown(route.van)} is back at {end:.10g}, after {problem.shift:g}", route.van)


def _measures(
    problem: LockerProblem, routes: list[Route], pickups: list[Pickup], visits: Counter[str]
) -> dict[str, float]:
    depot, customers = problem.depot, problem.customers
    van_km = sum(problem.km[leg] for route in routes for leg in problem.legs([depot, *route.stops, depot]))
    driven_km = sum(2 * pickup.km for pickup in pickups if pickup.is_driven)
    van_co2, customer_co2 = van_km * problem.van_emission, driven_km * problem.car_emission
    return {
        "co2": van_co2 + customer_co2,
        "van_co2": van_co2,
        "customer_co2": customer_co2,
        "van_km": van_km,
        "driven_km": driven_km,
        "green_km": 2 * sum(pickup.km for pickup in pickups) - driven_km,
        "home_percent": 100 * sum(customer.id in visits for customer in customers) / max(1, len(customers)),
        "open_lockers": sum(locker.id in visits for locker in problem.lockers),
        "vehicles": len(routes),
    }
