"""The independent checker of plans in two echelons."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from equiroute.conf.errors import shown
from equiroute.engine.families.echelons.problem import loading
from equiroute.engine.families.echelons.problem.model import SQUARE_METRE, EchelonProblem, Facility, Fleet
from equiroute.problems.checker.calls import TOLERANCE, Violation
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node
from equiroute.problems.kit.coverage import coverage_violations, fleet_violations
from equiroute.problems.kit.parsing import by_id, lookup, objects_in, routes_in


class Route(NamedTuple):
    vehicle: str
    base: Facility
    stops: list[Any]  # satellites or customers
    load: list[loading.Placement]


def parse_routes(problem: EchelonProblem, plan: Node) -> tuple[list[Route], list[Route]]:
    """The routes of trucks, which start at a platform, and those of vans."""
    platforms, satellites, customers = map(by_id, (problem.platforms, problem.satellites, problem.customers))
    items = by_id(item for customer in problem.customers for item in customer.items or ())
    trucks, vans = list[Route](), list[Route]()
    for route in routes_in(plan, "base"):
        base = lookup(route["base"], "platform or satellite", platforms | satellites)
        kind, known = ("satellite", satellites) if base.id in platforms else ("customer", customers)
        if stops := [lookup(stop["visit"], kind, known) for stop in objects_in(route, "stops", "visit")]:
            entries = objects_in(route, "load", "item", "across", "along")
            load = [loading.parse_placement(entry, "item", "item", items) for entry in entries]
            (trucks if base.id in platforms else vans).append(Route(route["vehicle"].text(), base, stops, load))
    return trucks, vans


def check_routes(problem: EchelonProblem, trucks: list[Route], vans: list[Route]) -> Verdict:
    violations = [*coverage_violations(by_id(problem.customers), (stop.id for van in vans for stop in van.stops))]
    violations += fleet_violations(route.vehicle for route in (*trucks, *vans))
    van_loads = [sum(customer.load for customer in van.stops) for van in vans]
    handled = _total_by_base(vans, van_loads)
    if problem.has_loading:
        truck_loads = [sum(placed.item.area for placed in truck.load) / SQUARE_METRE for truck in trucks]
        violations += (*_floor_violations(problem.trucks, trucks), *_floor_violations(problem.vans, vans))
        violations += _item_violations(trucks, vans)
    else:
        truck_loads = [sum(handled.get(satellite, 0) for satellite in truck.stops) for truck in trucks]
        violations += _supply_violations(trucks, handled)
        violations += (*_overloads(problem.trucks, trucks, truck_loads), *_overloads(problem.vans, vans, van_loads))
    for facility, load in (handled | _total_by_base(trucks, truck_loads)).items():
        if facility.capacity is not None and load > facility.capacity + TOLERANCE:
            message = f"{shown(facility.id)} handles {load:.10g}, over {facility.capacity:g}"
            violations.append(Violation("capacity", message))
    return Verdict(_measures(problem, trucks, vans), tuple(violations))


def stops_by_item(van: Route) -> dict[str, int]:
    """The position of the stop at which each item is delivered."""
    return {item.id: position for position, stop in enumerate(van.stops) for item in stop.items or ()}


def _total_by_base(routes: Sequence[Route], loads: Sequence[float]) -> dict[Facility, float]:
    totals: dict[Facility, float] = defaultdict(float)
    for route, load in zip(routes, loads, strict=True):
        totals[route.base] += load
    return totals


def _overloads(fleet: Fleet, routes: Sequence[Route], loads: Sequence[float]) -> Iterator[Violation]:
    for (vehicle, *_), load in zip(routes, loads, strict=True):
        if fleet.capacity is not None and load > fleet.capacity + TOLERANCE:
            yield Violation("capacity", f"{shown(vehicle)} carries {load:.10g}, over {fleet.capacity:g}", vehicle)


def _supply_violations(trucks: Sequence[Route], handled: Mapping[Facility, float]) -> Iterator[Violation]:
    calls = Counter(satellite for truck in trucks for satellite in truck.stops)
    for satellite in dict.fromkeys((*handled, *calls)):
        if calls[satellite] != 1:
            yield Violation("supply", f"{shown(satellite.id)} gets {calls[satellite]} calls of trucks, not 1")


def _floor_violations(fleet: Fleet, routes: Sequence[Route]) -> Iterator[Violation]:
    for route in routes:
        for cause in loading.floor_violations(fleet.floor, route.load) if fleet.floor else ():
            yield Violation("loading", f"{shown(route.vehicle)}: {cause}", route.vehicle)


def _item_violations(trucks: Sequence[Route], vans: Sequence[Route]) -> Iterator[Violation]:
    satellite_of: dict[str, Facility] = {}
    for van in vans:
        wanted, aboard = Counter(stops_by_item(van).keys()), Counter(placed.item.id for placed in van.load)
        satellite_of |= dict.fromkeys(wanted, van.base)
        for name in (*(wanted - aboard), *(aboard - wanted)):
            message = f"{shown(van.vehicle)} has the item {shown(name)} {aboard[name]} times, not {wanted[name]}"
            yield Violation("loading", message, van.vehicle)
    shipments = [(placed.item.id, truck) for truck in trucks for placed in truck.load]
    sent = Counter(name for name, _ in shipments)
    delivered = Counter(name for name, truck in shipments if satellite_of.get(name) in truck.stops)
    for name in dict.fromkeys((*satellite_of, *sent)):
        if not delivered[name] == sent[name] == 1:
            message = f"the item {shown(name)} must be on one truck, which calls at its van's satellite"
            yield Violation("supply", message)


def _travel_cost(problem: EchelonProblem, fleet: Fleet, routes: Sequence[Route]) -> float:
    legs = (leg for route in routes for leg in problem.legs([route.base, *route.stops, route.base]))
    return float(problem.leg_costs(fleet, np.array([problem.lengths[leg] for leg in legs])).sum())


def _measures(problem: EchelonProblem, trucks: list[Route], vans: list[Route]) -> dict[str, float]:
    platforms = dict.fromkeys(truck.base for truck in trucks)
    satellites = dict.fromkeys((*(van.base for van in vans), *(stop for truck in trucks for stop in truck.stops)))
    costs = {
        "opening_cost": sum(facility.opening_cost for facility in (*platforms, *satellites)),
        "vehicle_cost": len(trucks) * problem.trucks.fixed_cost + len(vans) * problem.vans.fixed_cost,
        "truck_travel": _travel_cost(problem, problem.trucks, trucks),
        "van_travel": _travel_cost(problem, problem.vans, vans),
    }
    counts = {"platforms": len(platforms), "satellites": len(satellites), "trucks": len(trucks), "vans": len(vans)}
    if problem.has_loading:
        penalties = [loading.loading_penalty(van.load, stops_by_item(van)) for van in vans]
        costs["loading_penalty"], counts["vans_with_penalty"] = sum(penalties), sum(map(bool, penalties))
    return {"cost": sum(costs.values()), **costs, **counts}
