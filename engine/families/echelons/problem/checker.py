"""The independent judge of a plan in two echelons."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from equiroute.conf.errors import shown
from equiroute.engine.families.echelons.problem.loading import Stowed, floor_faults, load_of, loading_penalty
from equiroute.engine.families.echelons.problem.model import SQUARE_METRE, Facility, Fleet, Network
from equiroute.problems.checker.calls import TOLERANCE, Violation
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node
from equiroute.problems.kit.coverage import coverage_faults, fleet_faults
from equiroute.problems.kit.sites import by_id, members_of, named


class Trip(NamedTuple):
    vehicle: str
    base: Facility
    stops: list[Any]  # satellites or customers
    load: list[Stowed]


class Trips(NamedTuple):
    trucks: list[Trip]
    vans: list[Trip]


def trips_of(network: Network, plan: Node) -> Trips:
    """A route's base tells its echelon."""
    platforms, satellites, customers = map(by_id, (network.platforms, network.satellites, network.customers))
    items, trips = by_id(item for customer in network.customers for item in customer.items or ()), Trips([], [])
    for node in members_of(plan, "routes")["routes"].items():
        route = members_of(node, "vehicle", "base", "stops")
        base = named(route["base"], "platform or satellite", platforms | satellites)
        kind, known = ("satellite", satellites) if base.id in platforms else ("customer", customers)
        if stops := [named(members_of(own, "visit")["visit"], kind, known) for own in route["stops"].items()]:
            trips[base.id in satellites].append(Trip(route["vehicle"].text(), base, stops, load_of(route, items)))
    return trips


def check_trips(network: Network, trips: Trips) -> Verdict:
    trucks, vans = trips
    faults = [
        *coverage_faults(
            (customer.id for customer in network.customers), (stop.id for own in vans for stop in own.stops)
        )
    ]
    faults += fleet_faults(own.vehicle for own in (*trucks, *vans))
    loads = [sum(customer.load for customer in own.stops) for own in vans]
    handled = _by_base(vans, loads)
    if network.has_loading:
        sent = [sum(each.item.length * each.item.width for each in own.load) / SQUARE_METRE for own in trucks]
        faults += _loading_faults(network, trips)
    else:
        sent = [sum(handled.get(satellite, 0) for satellite in own.stops) for own in trucks]
        faults += _supply_faults(trucks, handled)
        faults += (*_overloads(network.trucks, trucks, sent), *_overloads(network.vans, vans, loads))
    for facility, load in (handled | _by_base(trucks, sent)).items():
        if facility.capacity is not None and load > facility.capacity + TOLERANCE:
            faults.append(
                Violation("capacity", f"{shown(facility.id)} handles {load:.10g}, over {facility.capacity:g}")
            )
    return Verdict(_measures(network, trips), tuple(faults))


def _by_base(trips: Sequence[Trip], loads: Sequence[float]) -> dict[Facility, float]:
    totals: dict[Facility, float] = defaultdict(float)
    for trip, load in zip(trips, loads, strict=True):
        totals[trip.base] += load
    return totals


def _overloads(fleet: Fleet, trips: Sequence[Trip], loads: Sequence[float]) -> Iterator[Violation]:
    for trip, load in zip(trips, loads, strict=True):
        if fleet.capacity is not None and load > fleet.capacity + TOLERANCE:
            yield Violation(
                "capacity", f"{shown(trip.vehicle)} carries {load:.10g}, over {fleet.capacity:g}", trip.vehicle
            )


def _supply_faults(trucks: Sequence[Trip], handled: Mapping[Facility, float]) -> Iterator[Violation]:
    calls = Counter(satellite for own in trucks for satellite in own.stops)
    for satellite in (own for own in dict.fromkeys((*handled, *calls)) if calls[own] != 1):
        yield Violation("supply", f"{shown(satellite.id)} gets {calls[satellite]} calls of trucks, not 1")


def _loading_faults(network: Network, trips: Trips) -> Iterator[Violation]:
    for fleet, own in zip((network.trucks, network.vans), trips, strict=True):
        for trip in own:
            causes = floor_faults(fleet.floor, trip.load) if fleet.floor else ()
            yield from (Violation("loading", f"{shown(trip.vehicle)}: {cause}", trip.vehicle) for cause in causes)
    due_at: dict[str, Facility] = {}
    for van in trips.vans:
        wanted, aboard = Counter(stop_of(van).keys()), Counter(own.item.id for own in van.load)
        due_at |= dict.fromkeys(wanted, van.base)
        for name in (*(wanted - aboard), *(aboard - wanted)):
            message = f"{shown(van.vehicle)} has the item {shown(name)} {aboard[name]} times, not {wanted[name]}"
            yield Violation("loading", message, van.vehicle)
    brought = Counter(
        own.item.id for truck in trips.trucks for own in truck.load if due_at.get(own.item.id) in truck.stops
    )
    sent = Counter(own.item.id for truck in trips.trucks for own in truck.load)
    for name in dict.fromkeys((*due_at, *sent)):
        if not brought[name] == sent[name] == 1:
            yield Violation(
                "supply", f"the item {shown(name)} must be on one truck, which calls at its van's satellite"
            )


def stop_of(van: Trip) -> dict[str, int]:
    """By item."""
    return {item.id: position for position, stop in enumerate(van.stops) for item in stop.items or ()}


def _travel(network: Network, fleet: Fleet, trips: Sequence[Trip]) -> float:
    ways = ([network.index[site.id] for site in (trip.base, *trip.stops, trip.base)] for trip in trips)
    return float(
        network.leg_costs(fleet, np.array([network.lengths[leg] for way in ways for leg in pairwise(way)])).sum()
    )


def _measures(network: Network, trips: Trips) -> dict[str, float]:
    trucks, vans = trips
    platforms = dict.fromkeys(own.base for own in trucks)
    satellites = dict.fromkeys((*(own.base for own in vans), *(stop for own in trucks for stop in own.stops)))
    costs = {
        "opening_cost": sum(own.opening_cost for own in (*platforms, *satellites)),
        "vehicle_cost": len(trucks) * network.trucks.fixed_cost + len(vans) * network.vans.fixed_cost,
        "truck_travel": _travel(network, network.trucks, trucks),
        "van_travel": _travel(network, network.vans, vans),
    }
    counts = {"platforms": len(platforms), "satellites": len(satellites), "trucks": len(trucks), "vans": len(vans)}
    if network.has_loading:
        stops = list(map(stop_of, vans))
        loads = ([each for each in van.load if each.item.id in stop] for van, stop in zip(vans, stops, strict=True))
        penalties = list(map(loading_penalty, loads, stops))
        costs["loading_penalty"], counts["vans_with_penalty"] = sum(penalties), sum(map(bool, penalties))
    return {"cost": sum(costs.values()), **costs, **counts}
