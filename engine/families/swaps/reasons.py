"""Why a request is not served."""

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels.tabulating import shortest_from
from equiroute.engine.families.swaps.kernels.tables import FINEST_SCALE
from equiroute.engine.families.swaps.problem.model import Request, SwapProblem
from equiroute.operators.routing.tables.ticks import ticks_down


def impossible_requests(problem: SwapProblem) -> dict[str, str]:
    """The requests that no plan can serve, each with the reason."""
    ticks, earliest = ticks_down(problem.minutes, FINEST_SCALE), np.full(len(problem.places), np.inf)
    for vessel in problem.vessels if problem.bodies and problem.max_bodies else ():
        earliest = np.minimum(earliest, vessel.start + shortest_from(ticks, problem.index[vessel.place]) / FINEST_SCALE)
    return {request.id: cause for request in problem.requests if (cause := _why_impossible(problem, request, earliest))}


def _why_impossible(problem: SwapProblem, request: Request, earliest: NDArray[np.float64]) -> str | None:
    """`earliest` is the first arrival of any vessel, by place."""
    if request.containers > problem.body_capacity:
        return f"its {request.containers} containers are over a body's capacity of {problem.body_capacity}; split it"
    if np.isinf(earliest).all():
        return "no vessel can tow a body"
    clock = 0.0
    for action, service in (("pickup", request.pickup), ("delivery", request.delivery)):
        if service:
            clock = max(clock, earliest[problem.index[service.place]], service.window[0])
            if (clock := clock + request.containers * problem.container_time) > service.window[1] + 1e-9:
                return f"its {action} cannot end before {clock:.6g}, and its window closes at {service.window[1]:g}"
    return None


def why_unserved(problem: SwapProblem) -> str:
    """The reason for any other request."""
    if problem.outsourcing_cost is not None:
        return "it is outsourced: no vessel was found to carry it for less"
    return "no vessel was found with both the time and a body with room for it"
