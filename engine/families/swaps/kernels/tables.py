"""A problem with swap bodies in integers.

Request r has the node 2r for its pickup and 2r + 1 for its delivery. Spare nodes for transfers follow.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.families.kit.kernels.tabulating import Customers, tabulate_customers
from equiroute.engine.families.swaps.problem import model
from equiroute.engine.families.swaps.problem.model import SwapProblem
from equiroute.operators.jit import Records, record_type
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up, whole_scale

COST, TIME_COST = range(2)
PICKUP, DELIVERY = range(2)
SPARE_TRANSFERS, TRANSFERS_PER_BODY = 24, 4  # nodes
FINEST_SCALE = 10**4  # sums of times stay exact as floats
WINDOW_WEIGHT = 0.02  # for neighbours: on the time between two windows, beside the travel between the places

JOB = record_type(  # by node; that of a transfer has no place and takes no time
    place=np.int64,
    opens=np.int64,
    last_start=np.int64,
    duration=np.int64,
    load_change=np.int64,
)
REQUEST = record_type(containers=np.int64, first_node=np.int64, body=np.int64)  # the body holds it from the start
VESSEL = record_type(place=np.int64, start=np.int64, num_towed=np.int64)
BODY = record_type(vessel=np.int64, place=np.int64, load=np.int64)  # at the start


class Tables(NamedTuple):
    customers: Customers  # the pickups and deliveries
    travel: NDArray[np.int64]  # its last place is at no distance from any: the open end of a route
    jobs: Records
    requests: Records
    vessels: Records
    bodies: Records
    allows_service_alone: NDArray[np.bool_]  # by place: a body may be detached there to do a job
    transfer_points: NDArray[np.int64]
    capacity: int
    max_bodies: int
    attach_time: int
    detach_time: int
    outsourcing_cost: int
    may_outsource: bool
    num_impossible: int  # of all requests, required or not
    mean_leg: float


def time_scale(problem: SwapProblem) -> int:
    services = (service for request in problem.requests for service in (request.pickup, request.delivery) if service)
    times = [problem.attach_time, problem.detach_time, problem.container_time, problem.outsourcing_cost or 0]
    times += [*(time for service in services for time in service.window), *(vessel.start for vessel in problem.vessels)]
    return min(FINEST_SCALE, whole_scale([problem.minutes, times], 1))


def tabulate(problem: SwapProblem, impossible: Collection[str], scale: int) -> Tables:
    jobs, travel = _jobs(problem, impossible, scale), np.pad(ticks_up(problem.minutes, scale), (0, 1))
    vessel_numbers = {vessel.id: number for number, vessel in enumerate(problem.vessels)}
    body_numbers = {body.id: number for number, body in enumerate(problem.bodies)}
    requests, vessels = np.zeros(len(problem.requests), REQUEST), np.zeros(max(1, len(problem.vessels)), VESSEL)
    bodies = np.zeros(len(problem.bodies), BODY)
    for number, request in enumerate(problem.requests):
        first_node = 2 * number + (DELIVERY if request.pickup is None else PICKUP)
        requests[number] = request.containers, first_node, body_numbers.get(request.body or "", NONE)
    for number, body in enumerate(problem.bodies):
        load = requests["containers"][requests["body"] == number].sum()
        bodies[number] = vessel_numbers.get(body.vessel or "", NONE), problem.index.get(body.place or "", NONE), load
    for number, vessel in enumerate(problem.vessels):
        vessels[number] = problem.index[vessel.place], ticks_up(vessel.start, scale), sum(bodies["vessel"] == number)
    num_required = sum(request.id in impossible and not problem.may_outsource(request) for request in problem.requests)
    return Tables(
        customers=_customers(jobs[: 2 * len(requests)], travel, num_required),
        travel=travel,
        jobs=jobs,
        requests=requests,
        vessels=vessels,
        bodies=bodies,
        allows_service_alone=np.array([place.parking != model.NEVER for place in problem.places], bool),
        transfer_points=np.flatnonzero([place.parking == model.ALWAYS for place in problem.places]),
        capacity=problem.body_capacity,
        max_bodies=problem.max_bodies,
        attach_time=int(ticks_up(problem.attach_time, scale)),
        detach_time=int(ticks_up(problem.detach_time, scale)),
        outsourcing_cost=round((problem.outsourcing_cost or 0) * scale),
        may_outsource=problem.outsourcing_cost is not None,
        num_impossible=len(impossible),
        mean_leg=float(travel.mean()) or 1.0,
    )


def _jobs(problem: SwapProblem, impossible: Collection[str], scale: int) -> Records:
    jobs = np.zeros(2 * len(problem.requests) + SPARE_TRANSFERS + TRANSFERS_PER_BODY * len(problem.bodies), JOB)
    jobs["place"], jobs["last_start"] = NONE, NEVER
    for number, request in enumerate(problem.requests):
        duration = ticks_up(request.containers * problem.container_time, scale)
        for end, service, sign in ((PICKUP, request.pickup, 1), (DELIVERY, request.delivery, -1)):
            if service and request.id not in impossible:
                window = ticks_up(service.window[0], scale), ticks_down(service.window[1], scale) - duration
                jobs[2 * number + end] = problem.index[service.place], *window, duration, sign * request.containers
    return jobs


def _customers(jobs: Records, travel: NDArray[np.int64], num_impossible: int) -> Customers:
    """Requests are inserted at random, by the opening of either end, large ones first, or remote ones first."""
    middles = (jobs["opens"] + jobs["last_start"]) / 2
    distances = travel[np.ix_(jobs["place"], jobs["place"])] + WINDOW_WEIGHT * np.abs(middles[:, None] - middles)
    np.fill_diagonal(distances, -1)
    ends = jobs.reshape(-1, 2)
    opens, remoteness = ends["opens"], travel.mean(axis=1)[ends["place"]].sum(axis=1)
    keys = np.zeros(len(ends)), opens[:, PICKUP], opens.max(axis=1), -abs(ends["load_change"]).max(axis=1), -remoteness
    weighted = zip((key.repeat(2) for key in keys), (4, 1, 1, 2, 3), strict=True)
    return tabulate_customers(np.flatnonzero(jobs["place"] != NONE), num_impossible, distances, weighted)
