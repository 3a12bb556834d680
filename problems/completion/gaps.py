"""Candidate positions for a visit, by windows and loads. None that fits is missed; other rules may still bar one."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from equiroute.problems.checker.calls import TOLERANCE, Call
from equiroute.problems.completion.impossible import may_serve
from equiroute.problems.completion.joint_times import next_opening
from equiroute.problems.model.problem import Problem, Vehicle, Visit

NOWHERE = -1
# A gap lies between two stops. The vehicle is `free` to leave the first, may leave it for a visit that is not done
# from `ahead` on, and is `due` at the second.
_GAP = np.dtype(
    [
        *((name, np.int64) for name in ("route", "position", "origin", "destination")),
        *((name, float) for name in ("free", "ahead", "due")),
    ]
)


class Opening(NamedTuple):
    detour: float
    vehicle: str
    position: int  # among the route's visits
    place: str
    earliest: float  # start of the visit
    latest: float


class Gaps:
    def __init__(self, problem: Problem, routes: Mapping[str, Sequence[Call]]) -> None:
        """Routes are by vehicle, and hold no pauses."""
        self._problem, self._vehicles = problem, [problem.vehicle_by_id[name] for name in routes]
        gaps = (_gaps(problem, problem.vehicle_by_id[name], calls) for name, calls in routes.items())
        self._gaps = np.array([(number, *gap) for number, route in enumerate(gaps) for gap in route], _GAP)
        self._loads = [
            np.sum([call.visit.demand for call in route if call.visit.demand], 0) for route in routes.values()
        ]

    def openings(self, visit: Visit) -> list[Opening]:
        """Sorted by detour."""
        suits = [self._suits(vehicle, load, visit) for vehicle, load in zip(self._vehicles, self._loads, strict=True)]
        gaps = self._gaps[np.array(suits, bool)[self._gaps["route"]]]
        return sorted(opening for place, _ in self._problem.choices(visit) for opening in self._at(visit, place, gaps))

    def _suits(self, vehicle: Vehicle, load: np.ndarray, visit: Visit) -> bool:
        is_overloaded = vehicle.capacity and visit.demand and (load + visit.demand - TOLERANCE > vehicle.capacity).any()
        return not is_overloaded and may_serve(vehicle, visit)

    def _at(self, visit: Visit, place: str, gaps: np.ndarray) -> Iterator[Opening]:
        problem, goes_on = self._problem, gaps["destination"] != NOWHERE
        here, origins, destinations = problem.place_index[place], gaps["origin"], gaps["destination"]
        free = gaps["free"] if visit.id in problem.done else gaps["ahead"]
        arrival = free + problem.times(origins, here)
        last = gaps["due"] - problem.times(here, destinations) * goes_on - visit.duration
        earliest, latest = np.full(len(gaps), np.inf), np.full(len(gaps), -np.inf)
        for opens, closes in visit.windows_at(place):
            first, final = np.maximum(arrival, opens), np.minimum(last, closes)
            fits = first <= final + TOLERANCE
            earliest[fits], latest[fits] = np.minimum(earliest, first)[fits], final[fits]
        onward = problem.lengths(here, destinations) - problem.lengths(origins, destinations)
        detours = problem.lengths(origins, here) + onward * goes_on
        for index in np.flatnonzero(np.isfinite(earliest)).tolist():
            vehicle, position = self._vehicles[gaps["route"][index]].id, int(gaps["position"][index])
            yield Opening(detours[index], vehicle, position, place, earliest[index], latest[index])


def _gaps(problem: Problem, vehicle: Vehicle, calls: Sequence[Call]) -> Iterator[tuple[float, ...]]:
    places = [vehicle.start, *(call.place for call in calls), vehicle.end]
    dues = [vehicle.shift[1]]
    for call, onward in zip(reversed(calls), reversed(places), strict=False):
        closes = call.visit.start_span[1]
        dues.append(min(closes, dues[-1] - problem.minutes(call.place, onward) - call.visit.duration))
    free, index = vehicle.shift[0], [NOWHERE if name is None else problem.place_index[name] for name in places]
    for position, due in enumerate(reversed(dues)):
        yield position, index[position], index[position + 1], free, max(free, problem.now), due
        for call in calls[position : position + 1]:
            sets_off = free if call.visit.id in problem.done else max(free, problem.now)
            arrival = sets_off + problem.minutes(str(places[position]), call.place)
            free = next_opening(call, arrival) + call.visit.duration
