"""Which visits nobody can serve, whatever the rest of the plan is, and why."""

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import shown
from equiroute.problems.routing.checker import TOLERANCE
from equiroute.problems.routing.model import Problem


def impossible_visits(problem: Problem) -> dict[int, str]:
    """The reason for each such visit, by its index."""
    if not problem.vehicles:
        return dict.fromkeys(range(len(problem.visits)), "there is no vehicle")
    place = np.array([problem.place_index[problem.place_of(visit).id] for visit in problem.visits], dtype=int)
    duration = np.array([visit.duration for visit in problem.visits])
    starts = [problem.place_index[vehicle.start] for vehicle in problem.vehicles]
    ends = [problem.place_index[vehicle.end] for vehicle in problem.vehicles]
    shift = np.array([[vehicle.shift[1] - vehicle.shift[0]] for vehicle in problem.vehicles])

    needed = problem.travel[starts][:, place] + duration + problem.travel.T[ends][:, place]
    if problem.matrix is not None and ((needed - shift).min(axis=0) > TOLERANCE).any():
        # A matrix may have shortcuts: the way through other visits can beat the direct one.
        stay = np.full(len(problem.places), np.inf)
        np.minimum.at(stay, place, duration)
        there = {start: _quickest(problem.travel, stay, start)[place] for start in set(starts)}
        back = {end: _quickest(problem.travel.T, stay, end)[place] for end in set(ends)}
        needed = np.array([there[start] + duration + back[end] for start, end in zip(starts, ends, strict=True)])

    reasons = {}
    for visit, vehicle in enumerate((needed - shift).argmin(axis=0)):
        if needed[vehicle, visit] - shift[vehicle, 0] > TOLERANCE:
            reasons[visit] = (
                f"it fits in no shift, even alone: {shown(problem.vehicles[vehicle].id)} comes closest, needing "
                f"{needed[vehicle, visit]:.10g} minutes with travel in a shift of {shift[vehicle, 0]:.10g}"
            )
    return reasons


def _quickest(travel: NDArray[np.float64], stay: NDArray[np.float64], origin: int) -> NDArray[np.float64]:
    """Dijkstra's earliest arrival at each place, when passing through one takes its shortest visit."""
    arrival = travel[origin].copy()
    stay = stay.copy()
    while True:
        leaving = arrival + stay
        through = leaving.argmin()
        if np.isinf(leaving[through]):
            return arrival
        np.minimum(arrival, leaving[through] + travel[through], out=arrival)
        stay[through] = np.inf
