"""Why a client is not served."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.attended.kernels.tables import DEPOT, PER_MINUTE
from equiroute.engine.families.attended.problem.model import SECOND_ATTEMPT, AttendedProblem, Client
from equiroute.engine.families.kit.kernels.tabulating import shortest_from
from equiroute.operators.routing.tables.ticks import ticks_down


def impossible_clients(problem: AttendedProblem) -> dict[str, str]:
    """The clients whom no plan can serve, each with the reason."""
    ticks = ticks_down(problem.minutes, PER_MINUTE)
    out, home = shortest_from(ticks, DEPOT) / PER_MINUTE, shortest_from(ticks.T, DEPOT) / PER_MINUTE
    return {client.id: cause for client in problem.clients if (cause := _why_impossible(problem, client, out, home))}


def _why_impossible(
    problem: AttendedProblem, client: Client, out: NDArray[np.float64], home: NDArray[np.float64]
) -> str | None:
    """`out` and `home` are the shortest times from and to the depot."""
    if not problem.vehicles:
        return "there are no vehicles"
    if problem.capacity is not None and client.demand > problem.capacity:
        return f"its demand of {client.demand:g} is over a vehicle's capacity of {problem.capacity:g}"
    here, slots = problem.index[client.id], iter(problem.slots)
    clock, back = out[here], home[here]
    for attempt in ("a visit", "the second attempt")[: 1 + (client.option == SECOND_ATTEMPT)]:
        if (opens := next((opens for opens, closes in slots if closes >= clock), None)) is None:
            return f"no slot is left for {attempt}, which cannot start before {clock:.6g}"
        clock = max(clock, opens) + client.service
    if client.point is not None:
        point = problem.index[client.point]
        leg = problem.minutes[here, point] if problem.travel_times is None else 0  # a matrix may have a shortcut
        back = max(back, leg + problem.services[point] + home[point])
    is_late = clock + back > problem.shift + 1e-9
    return f"a vehicle is back at {clock + back:.6g} at the earliest, after {problem.shift:g}" if is_late else None


def why_unserved(problem: AttendedProblem, impossible: Collection[str]) -> str:
    """The reason for any other client."""
    demand = sum(client.demand for client in problem.clients if client.id not in impossible)
    if problem.capacity is not None and demand > (room := problem.capacity * problem.vehicles):
        return f"the demand of {demand:g} is over the {room:g} that all vehicles carry"
    return "no vehicle was found with both the room and the time for it"
