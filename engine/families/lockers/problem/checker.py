"""The independent judge of a plan with lockers."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.engine.families.lockers.problem.model import REACH_TOLERANCE, Address, Town
from equiroute.problems.checker.calls import TOLERANCE, Violation
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node
from equiroute.problems.kit.coverage import coverage_faults, fleet_faults
from equiroute.problems.kit.sites import by_id, members_of, named


class Round(NamedTuple):
    van: str
    stops: list[tuple[Address, float]]  # each with its start


class Deliveries(NamedTuple):
    rounds: list[Round]
    collected: list[tuple[Address, Address]]  # a customer and their locker


def deliveries_of(town: Town, plan: Node) -> Deliveries:
    top, customers, lockers = members_of(plan, "routes"), by_id(town.customers), by_id(town.lockers)
    addresses, rounds, collected = customers | lockers, [], []
    for route in (members_of(node, "vehicle", "stops") for node in top["routes"].items()):
        stops = [members_of(node, "visit", "start") for node in route["stops"].items()]
        calls = [(named(stop["visit"], "customer or locker", addresses), float(stop["start"].value)) for stop in stops]
        rounds += [Round(route["vehicle"].text(), calls)] * bool(calls)
    for own in (members_of(node, "visit", "locker") for node in top["collected"].items()) if "collected" in top else ():
        collected.append((named(own["visit"], "customer", customers), named(own["locker"], "locker", lockers)))
    return Deliveries(rounds, collected)


def check_deliveries(town: Town, plan: Deliveries) -> Verdict:
    visits = Counter(address.id for own in plan.rounds for address, _ in own.stops)
    served = [*visits.elements(), *(customer.id for customer, _ in plan.collected)]
    faults = [*coverage_faults((customer.id for customer in town.customers), served)]
    faults += coverage_faults((locker.id for locker in town.lockers if visits[locker.id]), visits.elements())
    faults += fleet_faults((own.van for own in plan.rounds), town.vans)
    faults += (fault for own in plan.rounds for fault in _timing_faults(town, own))
    trips = [float(town.km[town.index[customer.id], town.index[locker.id]]) for customer, locker in plan.collected]
    for (customer, locker), km in zip(plan.collected, trips, strict=True):
        if not visits[locker.id]:
            message = f"{shown(customer.id)} collects at {shown(locker.id)}, which no van calls at"
            faults.append(Violation("locker", message, visit=customer.id))
        if km > town.max_distance + REACH_TOLERANCE:
            message = f"{shown(customer.id)} is {km:.6g} km from {shown(locker.id)}, over {town.max_distance:g} km"
            faults.append(Violation("reach", message, visit=customer.id))
    return Verdict(_measures(town, plan, trips, visits), tuple(faults))


def _timing_faults(town: Town, route: Round) -> Iterator[Violation]:
    here, ready = 0, 0.0
    for address, start in route.stops:
        arrival = ready + town.minutes[here, town.index[address.id]]
        if start < arrival - TOLERANCE:
            message = f"{shown(address.id)} starts at {start:.10g}, but {shown(route.van)} arrives at {arrival:.10g}"
            yield Violation("travel", message, route.van, address.id)
        here, ready = town.index[address.id], start + address.service
    if (back := ready + town.minutes[here, 0]) > town.shift + TOLERANCE:
        yield Violation("shift", f"{shown(route.van)} is back at {back:.10g}, after {town.shift:g}", route.van)


def _measures(town: Town, plan: Deliveries, trips: list[float], visits: Counter[str]) -> dict[str, float]:
    ways = ([0, *(town.index[address.id] for address, _ in own.stops), 0] for own in plan.rounds)
    van_km = sum(town.km[leg] for way in ways for leg in pairwise(way))
    driven_km = sum(2 * km for km in trips if km > town.green_distance + REACH_TOLERANCE)
    van_co2, customer_co2 = van_km * town.van_emission, driven_km * town.car_emission
    return {
        "co2": van_co2 + customer_co2,
        "van_co2": van_co2,
        "customer_co2": customer_co2,
        "van_km": van_km,
        "driven_km": driven_km,
        "green_km": 2 * sum(trips) - driven_km,
        "home_percent": 100 * sum(customer.id in visits for customer in town.customers) / max(1, len(town.customers)),
        "open_lockers": sum(locker.id in visits for locker in town.lockers),
        "vehicles": len(plan.rounds),
    }
