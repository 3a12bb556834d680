"""Start times for a route with rides that comes without any. Its rules are difference constraints."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.problem import Problem, Vehicle, Visit

Window = tuple[float, float]
Span = tuple[int, int, float]  # two nodes, and the most that may be waited between them


def ride_starts(problem: Problem, vehicle: Vehicle, visits: Sequence[Visit]) -> list[float]:
    """A schedule that keeps the rules and waits least with anyone aboard; if there is none, the earliest.

    The nodes are the departure, the visits and the return. Each time is counted less the work before it.
    """
    places = [vehicle.start, *(problem.place_of(visit).id for visit in visits), vehicle.end]
    stays = [0, *(visit.duration for visit in visits)]
    steps = (
        stay + problem.minutes(str(one), other) for stay, (one, other) in zip(stays, pairwise(places), strict=True)
    )
    work = [0, *accumulate(steps)]
    leaves = vehicle.shift[0], math.inf if vehicle.latest_departure is None else vehicle.latest_departure
    clock_windows = [(leaves,), *(visit.start_windows for visit in visits), (vehicle.shift,)]
    windows = [
        [(opens - done, closes - done) for opens, closes in node]
        for node, done in zip(clock_windows, work, strict=True)
    ]
    rides = _ride_spans(problem, visits, work)
    longest = math.inf if vehicle.max_duration is None else vehicle.max_duration
    spans = [*rides, (0, len(work) - 1, longest - work[-1])]
    spans += [] if problem.waits_on_the_way else [(1, len(work) - 1, 0)]
    earliest = least_times(windows, spans) if all(slack > -TOLERANCE for *_, slack in spans) else None
    if earliest is None:
        waited = list(accumulate((node[0][0] for node in windows), max))
    else:
        waited = _without_needless_waits(earliest, windows, spans, rides)
    return [time + done for time, done in zip(waited, work, strict=True)][1:-1]


def _ride_spans(problem: Problem, visits: Sequence[Visit], work: list[float]) -> list[Span]:
    at, spans = {visit.id: node for node, visit in enumerate(visits, 1)}, []
    for ride in problem.rides:
        if (first := at.get(ride.pickup, len(work))) < (last := at.get(ride.delivery, 0)):
            aboard = work[last] - work[first] - visits[first - 1].duration
            spans.append((first, last, ride.longest(problem.direct_minutes(ride)) - aboard))
    return spans


def least_times(windows: list[list[Window]], spans: list[Span]) -> list[float] | None:
    """By relaxation until nothing moves (Bellman 1958). None if a window is missed."""
    times, has_moved = [-math.inf] * len(windows), True
    while has_moved:
        before = list(times)
        for node, window in enumerate(windows):
            ready = max(times[node], times[max(0, node - 1)])
            if (opens := next((opens for opens, closes in window if ready <= closes + TOLERANCE / 2), None)) is None:
                return None
            times[node] = max(ready, opens)
        for first, last, slack in spans:
            times[first] = max(times[first], times[last] - max(0, slack))
        has_moved = times != before
    return times


def greatest_times(closes: list[float], spans: list[Span]) -> list[float]:
    """The latest times, as the earliest ones with time running backwards. A schedule must exist."""
    end, mirrored = len(closes) - 1, [[(-last, math.inf)] for last in reversed(closes)]
    backwards = least_times(mirrored, [(end - last, end - first, slack) for first, last, slack in spans])
    assert backwards is not None
    return [-time for time in reversed(backwards)]


def _without_needless_waits(
    earliest: list[float], windows: list[list[Window]], spans: list[Span], rides: list[Span]
) -> list[float]:
    """The departure, and each pickup into an empty vehicle, is put off as far as that saves waiting after it."""
    end = len(earliest) - 1
    closes = [
        min(last for _, last in window if time <= last + TOLERANCE)
        for time, window in zip(earliest, windows, strict=True)
    ]
    latest = greatest_times(list(map(max, earliest, closes)), spans)
    lower_bounds, empties_at = list(earliest), list(range(end + 1))
    for first, last, _ in sorted(rides, reverse=True):
        empties_at[first] = max(empties_at[first : last + 1])
    for node, last in enumerate([end, *empties_at[1:]]):
        lower_bounds[node] = max(lower_bounds[node], min(latest[node], earliest[last]))
    return list(accumulate(lower_bounds, max))
