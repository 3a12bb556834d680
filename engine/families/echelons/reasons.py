"""Why a customer is not served."""

import math
from collections.abc import Collection

from equiroute.conf.errors import shown
from equiroute.engine.families.echelons.kernels.loading import Cargo, fits_on_van, new_packer
from equiroute.engine.families.echelons.problem.model import Customer, EchelonProblem, Facility, Fleet


def impossible_customers(problem: EchelonProblem, cargo: Cargo) -> dict[str, str]:
    """The customers whom the search cannot serve, each with the reason."""
    packer, reasons = new_packer(cargo, 1), {}
    for number, customer in enumerate(problem.customers):
        if cause := why_impossible(problem, customer):
            reasons[customer.id] = cause
        elif problem.has_loading and not fits_on_van(packer, cargo, [number]):
            reasons[customer.id] = f"no load plan was found for its {len(customer.items or ())} items on one van"
    return reasons


def why_impossible(problem: EchelonProblem, customer: Customer) -> str | None:
    """Only what is certain: a packing that the heuristic does not find may still exist."""
    limits = {"any satellite": max(map(_capacity, problem.satellites))}
    for label, fleet in (("van", problem.vans), ("truck", problem.trucks)):
        limits[f"a {label}"] = _capacity(fleet)
        for item in customer.items or ():
            if fleet.floor and not fleet.floor.holds(item):
                sizes = f"{item.length} x {item.width} cm, is larger than a {label}'s floor"
                return f"its item {shown(item.id)}, of {sizes} of {fleet.floor.length} x {fleet.floor.width} cm"
    if not problem.has_loading:
        limits["any platform"] = max(map(_capacity, problem.platforms))
    for label, capacity in limits.items():
        if customer.load > capacity:
            return f"its demand of {customer.load:.10g} is over the capacity of {label}, which is {capacity:.10g}"
    return None


def why_unserved(problem: EchelonProblem, impossible: Collection[str]) -> str:
    """The reason for any other customer."""
    demand = sum(customer.load for customer in problem.customers if customer.id not in impossible)
    at_satellites = sum(min(_capacity(satellite), _capacity(problem.trucks)) for satellite in problem.satellites)
    for label, capacity in (("satellites", at_satellites), ("platforms", sum(map(_capacity, problem.platforms)))):
        if demand > capacity:
            return f"the demand of {demand:.10g} is over the {capacity:.10g} that all {label} can handle"
    return "no plan was found with room for it at a satellite, on its truck and at its platform"


def _capacity(holder: Facility | Fleet) -> float:
    return math.inf if holder.capacity is None else holder.capacity
