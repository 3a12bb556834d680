"""A day of attended deliveries in integers. Its nodes are the sites, and then one for each second attempt."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.attended.problem import model
from equiroute.engine.families.attended.problem.model import OPTIONS, SECOND_ATTEMPT, Client, Day
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.families.kit.kernels.tabulating import insertion_orders, shortest_from
from equiroute.engine.families.kit.kernels.tours import nearest_first
from equiroute.operators.jit import Records, record_type
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up, whole_scale

COST, WORKING_TIME, PENALTY, FIRST_OPTION = range(4)
DEPOT = 0
PER_MINUTE = 10**7
MOST_ENUMERATED = 5  # collection points of a route
MOST_PENALTY = 10**14

VISIT = record_type(
    site=np.int64,
    service=np.int64,
    demand=np.int64,  # 0 for the twin of a second attempt
    twin=np.int64,  # the other visit of a second attempt; either may come first
    points=np.int64,  # the bit of its collection point
    option=np.int64,
    least_penalty=np.int64,
)
SLOT = record_type(opens=np.int64, closes=np.int64)


class Tables(NamedTuple):
    travel: NDArray[np.int64]
    visits: Records
    penalties: NDArray[np.int64]  # [node, slot]
    slots: Records
    neighbours: NDArray[np.int32]
    clients: NDArray[np.int32]  # those that can be served
    orders: NDArray[np.float64]
    tail_orders: NDArray[np.int64]  # the first k! rows permute only the first k columns
    num_vehicles: int
    num_impossible: int
    longest: int  # route, in visits
    capacity: int
    shift: int
    first_wait: int  # the first position at which a vehicle may wait
    spread: int  # the mean of what a random slot costs over the best


def tabulate(day: Day, impossible: set[str]) -> Tables:
    clients = [client for client in day.clients if client.id not in impossible]
    twinned = [day.index[client.id] for client in clients if client.option == SECOND_ATTEMPT]
    sites = np.array([*range(len(day.sites)), *twinned])
    visits, penalties = np.zeros(len(sites), VISIT), np.zeros((len(day.sites), len(day.slots)), np.int64)
    scale = whole_scale([[day.capacity or 0], [client.demand for client in clients]], 1)
    visits["service"][: len(day.sites)] = ticks_up(day.services, PER_MINUTE)
    for client in clients:
        node, misses = day.index[client.id], day.cost_of_miss(client) * (1 - np.array(client.availability))
        penalties[node] = np.rint(np.minimum(misses * PER_MINUTE, MOST_PENALTY))
        visits[node]["demand"], visits[node]["option"] = ticks_up(client.demand, scale), OPTIONS.index(client.option)
        visits[node]["points"] = 0 if client.point is None else 1 << day.index[client.point]
    visits, penalties, twins = visits[sites], penalties[sites], np.arange(len(day.sites), len(sites))
    visits["site"], visits["twin"], visits["least_penalty"] = sites, NONE, penalties.min(axis=1)
    visits["twin"][twins], visits["twin"][twinned], visits["demand"][twins] = twinned, twins, 0
    slots, ends = np.zeros(len(day.slots), SLOT), np.array(day.slots)
    slots["opens"], slots["closes"] = np.rint(ends.T * PER_MINUTE)
    travel = ticks_up(np.minimum(day.minutes, day.shift + 1), PER_MINUTE)[np.ix_(sites, sites)]
    nodes, shift = (
        np.array([day.index[client.id] for client in clients], np.int32),
        int(ticks_down(day.shift, PER_MINUTE)),
    )
    services = np.sort(visits["service"][[*nodes, *twins]])
    keys = np.zeros(len(sites)), -visits["demand"], -travel[DEPOT], travel[DEPOT], -visits["twin"].clip(max=0)
    orders = sorted(own[::-1] for own in permutations(range(MOST_ENUMERATED)))
    return Tables(
        travel=np.ascontiguousarray(travel),
        visits=visits,
        penalties=penalties,
        slots=slots,
        neighbours=nearest_first(travel),
        clients=nodes,
        orders=insertion_orders(*zip(keys, (4, 1, 2, 1, 2), strict=True)),
        tail_orders=np.array([own[::-1] for own in reversed(orders)]),
        num_vehicles=max(1, min(day.vehicles, len(clients))),
        num_impossible=len(day.clients) - len(clients),
        longest=max(1, int((services.cumsum() <= shift).sum())),
        capacity=NEVER if day.capacity is None else int(ticks_down(day.capacity, scale)),
        shift=shift,
        first_wait={model.ANYWHERE: 0, model.AFTER_FIRST: 1, model.NEVER: NEVER}[day.waiting],
        spread=int((penalties.mean(axis=1) - penalties.min(axis=1)).sum() / max(1, len(services))),
    )


def impossible_clients(day: Day) -> dict[str, str]:
    """Why no plan at all can serve each."""
    ticks = ticks_down(day.minutes, PER_MINUTE)
    out, home = shortest_from(ticks, DEPOT) / PER_MINUTE, shortest_from(ticks.T, DEPOT) / PER_MINUTE
    return {client.id: cause for client in day.clients if (cause := _obstacle(day, client, out, home))}


def _obstacle(day: Day, client: Client, out: NDArray[np.float64], home: NDArray[np.float64]) -> str | None:
    if not day.vehicles:
        return "there are no vehicles"
    if day.capacity is not None and client.demand > day.capacity:
        return f"its demand of {client.demand:g} is over a vehicle's capacity of {day.capacity:g}"
    here, slots = day.index[client.id], iter(day.slots)
    clock, back = out[here], home[here]
    for attempt in ("a visit", "the second attempt")[: 1 + (client.option == SECOND_ATTEMPT)]:
        if (slot := next((own for own in slots if own[1] >= clock), None)) is None:
            return f"no slot is left for {attempt}, which cannot start before {clock:.6g}"
        clock = max(clock, slot[0]) + client.service
    if client.point is not None:
        point = day.index[client.point]
        way = day.minutes[here, point] * (day.travel_times is None)  # a matrix may have a shortcut
        back = max(back, way + day.points[point - 1].service + home[point])
    is_late = clock + back > day.shift + 1e-9
    return f"a vehicle is back at {clock + back:.6g} at the earliest, after {day.shift:g}" if is_late else None
