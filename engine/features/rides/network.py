"""Rides in the network: their order, the room aboard and their time limits.

Those limits are also lags, which the tree keeps where too many rides can be aboard for pricing to do so.
"""

import math

import numpy as np

from equiroute.engine.exact.pricing.network import NONE, Floats, Indices, Mask, Rides
from equiroute.engine.exact.routing.draft import Draft
from equiroute.engine.exact.routing.network_features import FeatureNetwork
from equiroute.engine.exact.routing.places import shortest_paths
from equiroute.operators.routing.tables import NEVER
from equiroute.operators.routing.tables.ticks import whole_scale
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.problem import SEAT_RULES, Ride

MOST_TIMED_RIDES = 12  # aboard at once, for which a label has room


def _add_rules(draft: Draft) -> None:
    problem = draft.problem
    if not problem.rides:
        return
    ride_of, is_pickup = np.full(len(draft.visit), NONE), np.zeros(len(draft.visit), bool)
    for number, ride in enumerate(problem.rides):
        pickups, deliveries = (draft.lead == problem.visit_index[end] for end in (ride.pickup, ride.delivery))
        ride_of[pickups | deliveries], is_pickup[pickups] = number, True
        if ride.attendant:
            draft.bar(((pickups | deliveries) & (draft.attended == ""))[None])
        _limit_time(draft, ride)
    _limit_room(draft, ride_of, np.where(is_pickup, 1, -1))
    draft.rides = _with_reach(draft, ride_of, is_pickup)


def _longest(draft: Draft, ride: Ride) -> float:
    """From the start of the pickup to that of the delivery."""
    longest = ride.longest(draft.problem.direct_minutes(ride)) + draft.problem.visit(ride.pickup).duration
    return longest if draft.is_whole else longest + TOLERANCE


def _limit_time(draft: Draft, ride: Ride) -> None:
    """The windows follow at once, since they bind whenever the ride is made."""
    pickup, delivery = (draft.problem.visit_index[end] for end in (ride.pickup, ride.delivery))
    longest = _longest(draft, ride)
    pickups, deliveries = draft.visit == pickup, draft.visit == delivery
    if longest < math.inf and pickups.any() and deliveries.any():
        draft.opens[pickups] = np.maximum(draft.opens[pickups], draft.opens[deliveries].min() - longest)
        draft.closes[deliveries] = np.minimum(draft.closes[deliveries], draft.closes[pickups].max() + longest)
        draft.add_lag(delivery, pickup, -longest)


def _limit_room(draft: Draft, ride_of: Indices, signs: Indices) -> None:
    rides, models = draft.problem.rides, draft.models

    def changes(amounts: list[float]) -> Floats:
        return np.asarray(np.array([*amounts, 0])[ride_of] * signs)

    for kinds in SEAT_RULES:
        attendant = (draft.attended != "") * ("staff" in kinds)
        seats = (sum(model.seats.get(kind, 0) for kind in kinds) if model.seats else math.inf for model in models)
        people = changes([sum(ride.seats.get(kind, 0) for kind in kinds) for ride in rides])
        draft.limit_routes(f"seats {kinds}", 0, people, (count - attendant for count in seats), 1)
    for dimension in range(max(len(ride.load) for ride in rides)):
        loads = changes([ride.load[dimension] if ride.load else 0 for ride in rides])
        capacities = (model.capacity[dimension] if model.capacity else math.inf for model in models)
        draft.limit_routes(f"aboard {dimension}", 0, loads, capacities, whole_scale([loads], 1))
        draft.relaxed += ["the room that demands take from rides"] * any(any(visit.demand) for visit in draft.visits)


def _with_reach(draft: Draft, ride_of: Indices, is_pickup: Mask) -> Rides:
    """By shortest paths, so that it holds for any matrix."""
    stays = draft.ticks(draft.durations).astype(float)
    to_end = shortest_paths(draft.ticks(draft.minutes[:1]) + stays)[0]  # from leaving one vertex to leaving another
    np.fill_diagonal(to_end, 0)
    last_ends, first_ends = draft.ticks(draft.closes + TOLERANCE) + stays, draft.ticks(draft.opens) + stays
    latest, earliest, allowances = np.zeros((3, len(ride_of), len(draft.problem.rides)))
    for number, ride in enumerate(draft.problem.rides):
        pickups, deliveries = (ride_of == number) & is_pickup, (ride_of == number) & ~is_pickup
        latest[:, number] = (last_ends - to_end)[:, deliveries].max(axis=1, initial=NONE)
        earliest[:, number] = (first_ends + to_end.T)[:, pickups].min(axis=1, initial=NEVER) - stays
        to_delivery = (stays[:, None] + to_end - stays)[:, deliveries].min(axis=1, initial=NEVER)
        allowances[:, number] = -draft.ticks(-_longest(draft, ride)) - to_delivery
    times = np.array([latest, earliest, allowances], np.int64)
    return Rides(ride_of, is_pickup, times[0], times[1], times[2], _most_aboard(draft, ride_of))


def _most_aboard(draft: Draft, ride_of: Indices) -> int:
    """By the rides' windows, loads and seats; 0 if there are no limits to keep, or too many."""
    rides, models = draft.problem.rides, draft.models
    firsts, lasts = np.full(len(rides) + 1, math.inf), np.full(len(rides) + 1, -math.inf)
    np.minimum.at(firsts, ride_of, draft.opens)
    np.maximum.at(lasts, ride_of, draft.closes + 1 / draft.scale)
    counts = [((firsts[:-1] <= firsts[:-1, None]) & (firsts[:-1, None] <= lasts[:-1])).sum(axis=1).max()]
    if all(ride.load for ride in rides) and all(model.capacity for model in models):
        loads = np.cumsum(sorted(ride.load[0] for ride in rides))
        counts.append(np.sum(loads <= max(model.capacity[0] for model in models) + 1e-3))
    if all(any(ride.seats.values()) for ride in rides) and all(model.seats for model in models):
        counts.append(max(sum(model.seats.values()) for model in models))
    has_limits = any(_longest(draft, ride) < math.inf for ride in rides)
    return int(min(counts)) if has_limits and min(counts) <= MOST_TIMED_RIDES else 0


NETWORK = FeatureNetwork(add_rules=_add_rules)
