"""A waterway in integers. A request has an even node for its pickup and the next for its delivery; transfers follow."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.families.kit.kernels.tabulating import insertion_orders, shortest_from
from equiroute.engine.families.kit.kernels.tours import nearest_first
from equiroute.engine.families.swaps.problem import model
from equiroute.engine.families.swaps.problem.model import Request, Waterway
from equiroute.operators.jit import Records, record_type
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up, whole_scale

COST, TIME_COST = range(2)
SPARE_TRANSFERS, TRANSFERS_PER_BODY = 24, 4  # nodes
FINEST_SCALE = 10**4  # sums of times stay exact as floats
WINDOW_WEIGHT = 0.02  # of the distance between two windows, beside that between the places

JOB = record_type(  # a transfer's has no place, and takes no time
    place=np.int64,
    opens=np.int64,
    last_start=np.int64,
    duration=np.int64,
    change=np.int64,  # of the body's load
)
REQUEST = record_type(containers=np.int64, lead=np.int64, body=np.int64)  # its first node, and the body it is aboard
VESSEL = record_type(place=np.int64, start=np.int64, towed=np.int64)
BODY = record_type(vessel=np.int64, place=np.int64, load=np.int64)


class Tables(NamedTuple):
    travel: NDArray[np.int64]  # its last place is no distance from any: the open end of a route
    jobs: Records
    requests: Records
    vessels: Records
    bodies: Records
    allows_service_alone: NDArray[np.bool_]  # by place
    transfer_points: NDArray[np.int64]
    services: NDArray[np.int32]  # the nodes of the requests that can be served
    neighbours: NDArray[np.int32]
    orders: NDArray[np.float64]
    capacity: int
    max_bodies: int
    attach_time: int
    detach_time: int
    outsourcing_cost: int
    is_required: bool  # every request
    num_impossible: int  # of those that are required
    num_left_out: int  # of all requests, for being impossible
    mean_leg: float


def time_scale(way: Waterway) -> int:
    windows = [
        end for request in way.requests for each in (request.pickup, request.delivery) if each for end in each.window
    ]
    times = [way.attach_time, way.detach_time, way.container_time, way.outsourcing_cost or 0]
    return min(FINEST_SCALE, whole_scale([way.minutes, windows, times, [vessel.start for vessel in way.vessels]], 1))


def tabulate(way: Waterway, impossible: Collection[str], scale: int) -> Tables:
    size, index = len(way.requests), way.index
    jobs = np.zeros(2 * size + SPARE_TRANSFERS + TRANSFERS_PER_BODY * len(way.bodies), JOB)
    jobs["place"], jobs["last_start"] = NONE, NEVER
    requests, vessels, bodies = (
        np.zeros(size, REQUEST),
        np.zeros(max(1, len(way.vessels)), VESSEL),
        np.zeros(len(way.bodies), BODY),
    )
    for number, vessel in enumerate(way.vessels):
        vessels[number] = (
            index[vessel.place],
            ticks_up(vessel.start, scale),
            sum(body.vessel == vessel.id for body in way.bodies),
        )
    vessel_numbers = {vessel.id: number for number, vessel in enumerate(way.vessels)}
    body_numbers = {body.id: number for number, body in enumerate(way.bodies)}
    for number, body in enumerate(way.bodies):
        load = sum(request.containers for request in way.requests if request.body == body.id)
        bodies[number] = vessel_numbers.get(body.vessel or "", NONE), index.get(body.place or "", NONE), load
    for number, request in enumerate(way.requests):
        requests[number] = (
            request.containers,
            2 * number + (request.pickup is None),
            body_numbers.get(request.body or "", NONE),
        )
        duration = ticks_up(request.containers * way.container_time, scale)
        for node, service, sign in ((2 * number, request.pickup, 1), (2 * number + 1, request.delivery, -1)):
            if service and request.id not in impossible:
                window = ticks_up(service.window[0], scale), ticks_down(service.window[1], scale) - duration
                jobs[node] = index[service.place], *window, duration, sign * request.containers
    travel = np.pad(ticks_up(way.minutes, scale), (0, 1))
    required = sum(request.id in impossible and not way.may_outsource(request) for request in way.requests)
    return Tables(
        travel=travel,
        jobs=jobs,
        requests=requests,
        vessels=vessels,
        bodies=bodies,
        allows_service_alone=np.array([place.parking != model.NEVER for place in way.places], bool),
        transfer_points=np.flatnonzero([place.parking == model.ALWAYS for place in way.places]),
        services=np.flatnonzero(jobs["place"] != NONE).astype(np.int32),
        neighbours=_neighbours(jobs[: 2 * size], travel),
        orders=_orders(jobs, travel, size),
        capacity=way.body_capacity,
        max_bodies=way.max_bodies,
        attach_time=int(ticks_up(way.attach_time, scale)),
        detach_time=int(ticks_up(way.detach_time, scale)),
        outsourcing_cost=round((way.outsourcing_cost or 0) * scale),
        is_required=way.outsourcing_cost is None,
        num_impossible=required,
        num_left_out=len(impossible),
        mean_leg=float(travel.mean()) or 1.0,
    )


def _neighbours(jobs: Records, travel: NDArray[np.int64]) -> NDArray[np.int32]:
    middles = (jobs["opens"] + jobs["last_start"]) / 2
    apart = travel[np.ix_(jobs["place"], jobs["place"])] + WINDOW_WEIGHT * np.abs(middles[:, None] - middles)
    np.fill_diagonal(apart, -1)
    return nearest_first(apart)


def _orders(jobs: Records, travel: NDArray[np.int64], size: int) -> NDArray[np.float64]:
    """At random, by the opening of either end, large ones first, and remote ones first."""
    ends = jobs[: 2 * size].reshape(size, 2)
    opens, remoteness = ends["opens"], travel.mean(axis=1)[ends["place"]].sum(axis=1)
    keys = np.zeros(size), opens[:, 0], opens.max(axis=1), -np.abs(ends["change"]).max(axis=1), -remoteness
    return insertion_orders(*zip((own.repeat(2) for own in keys), (4, 1, 1, 2, 3), strict=True))


def impossible_requests(way: Waterway) -> dict[str, str]:
    """Why no plan at all can serve each."""
    ticks, earliest = ticks_down(way.minutes, FINEST_SCALE), np.full(len(way.places), np.inf)
    for vessel in way.vessels if way.bodies and way.max_bodies else ():
        earliest = np.minimum(earliest, vessel.start + shortest_from(ticks, way.index[vessel.place]) / FINEST_SCALE)
    return {request.id: cause for request in way.requests if (cause := _obstacle(way, request, earliest))}


def _obstacle(way: Waterway, request: Request, earliest: NDArray[np.float64]) -> str | None:
    if request.containers > way.body_capacity:
        return f"its {request.containers} containers are over a body's capacity of {way.body_capacity}; split it"
    if np.isinf(earliest).all():
        return "no vessel can tow a body"
    clock = 0.0
    for action, service in (("pickup", request.pickup), ("delivery", request.delivery)):
        if service:
            clock = max(clock, earliest[way.index[service.place]], service.window[0])
            if (clock := clock + request.containers * way.container_time) > service.window[1] + 1e-9:
                return f"its {action} cannot end before {clock:.6g}, and its window closes at {service.window[1]:g}"
    return None
