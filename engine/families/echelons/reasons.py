"""The customers whom the search cannot serve."""

from collections.abc import Sequence

from equiroute.conf.errors import shown
from equiroute.engine.families.echelons.kernels.loading import Cargo, Stower, new_stower, stow_draft
from equiroute.engine.families.echelons.problem.model import Customer, Facility, Network


def stows(stower: Stower, cargo: Cargo, customers: Sequence[int]) -> bool:
    """On one van, in this order. The spots are left in the stower's skyline."""
    stower.draft[: len(customers)], stower.counts["drafted"] = customers, len(customers)
    return stow_draft(stower, cargo)


def impossible_customers(network: Network, cargo: Cargo) -> dict[str, str]:
    """Each with the reason."""
    stower, reasons = new_stower(cargo, 1), {}
    for number, customer in enumerate(network.customers):
        if cause := obstacle(network, customer):
            reasons[customer.id] = cause
        elif network.has_loading and not stows(stower, cargo, [number]):
            reasons[customer.id] = f"no load plan was found for its {len(customer.items or ())} items on one van"
    return reasons


def obstacle(network: Network, customer: Customer) -> str | None:
    """What is certain to rule it out. A packing that the heuristic does not find may still exist."""
    limits = {"any satellite": _largest(network.satellites)}
    for label, fleet in (("van", network.vans), ("truck", network.trucks)):
        limits[f"a {label}"] = fleet.capacity
        for item in customer.items or ():
            if fleet.floor and not fleet.floor.holds(item):
                sizes = f"{item.length} x {item.width} cm, is larger than a {label}'s floor"
                return f"its item {shown(item.id)}, of {sizes} of {fleet.floor.length} x {fleet.floor.width} cm"
    if not network.has_loading:
        limits["any platform"] = _largest(network.platforms)
    for label, most in limits.items():
        if most is not None and customer.load > most:
            return f"its demand of {customer.load:.10g} is over the capacity of {label}, which is {most:.10g}"
    return None


def _largest(facilities: Sequence[Facility]) -> float | None:
    capacities = [own.capacity for own in facilities if own.capacity is not None]
    return max(capacities) if len(capacities) == len(facilities) else None


def why_crowded_out(network: Network, servable: Sequence[Customer]) -> str:
    demand, per_call = sum(own.load for own in servable), network.trucks.capacity
    for label, facilities, most in (
        ("satellites", network.satellites, per_call),
        ("platforms", network.platforms, None),
    ):
        held = [min((each for each in (own.capacity, most) if each is not None), default=demand) for own in facilities]
        if demand > sum(held):
            return f"the demand of {demand:.10g} is over the {sum(held):.10g} that all {label} can handle"
    return "no plan was found with room for it at a satellite, on its truck and at its platform"
