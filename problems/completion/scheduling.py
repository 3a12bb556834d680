"""Times and breaks for routes whose order is given.

The earliest schedule is taken, and the search branches where it lacks a break or overfills a room.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, permutations

from equiroute.problems.checker.calls import (
    TOLERANCE,
    Call,
    Calls,
    departure,
    homecoming,
    needs_break,
    pause_on,
    way_to,
)
from equiroute.problems.completion.joint_times import Lag, Network
from equiroute.problems.model.problem import ANY_TIME, Problem, Vehicle, Visit
from equiroute.problems.model.routes import BREAK, HANDOVER, Pause, Route, Stop

Precedence = tuple[str, str]  # the first visit ends before the second starts
Branch = tuple[list[Calls], tuple[Precedence, ...]]  # a node of the search


@dataclass
class Allowance:
    """Counts stops that are timed, not seconds, so that a result does not depend on the machine."""

    stops: float
    is_over: Callable[[], bool] = bool  # the run's time, or the user's patience

    @property
    def is_spent(self) -> bool:
        return self.stops < 0 or self.is_over()


def schedule(problem: Problem, routes: Sequence[Calls], allowance: Allowance) -> list[Calls] | None:
    """Valid times and breaks, with no call earlier than in `routes`. None if there are none or the allowance ends."""
    branches: list[Branch] = [([with_pause_windows(problem, route) for route in routes], ())]
    while branches and not allowance.is_spent:
        branch = branches.pop()
        allowance.stops -= sum(map(len, routes))
        starts, cycle = network_of(problem, *branch).earliest()
        if not cycle and all(_is_in_time(problem, route) for route in at_times(branch[0], starts)):
            if (children := _children(problem, branch, at_times(branch[0], starts))) is None:
                return at_times(branch[0], starts)
            branches += reversed(children)
    return None


def nearest_schedule(problem: Problem, routes: Sequence[Calls], allowance: Allowance) -> list[Calls]:
    """A valid schedule if there is one, and else one that breaks few rules, so that the checker can name them."""
    if (found := schedule(problem, routes, allowance)) is not None:
        return found
    alone = [(schedule(problem, [route], Allowance(50 * len(route))) or [route])[0] for route in routes]
    return at_times(alone, Network(problem, alone).nearest()[0])


def network_of(problem: Problem, routes: Sequence[Calls], precedences: Sequence[Precedence]) -> Network:
    network = Network(problem, routes)
    at = {call.visit.id: stop for stop, call in enumerate(network.calls) if call.pause is None} if precedences else {}
    network.lags += [
        Lag(at[one], at[other], network.calls[at[one]].visit.duration, "tie") for one, other in precedences
    ]
    return network


def untimed(route: Calls) -> Calls:
    """The route without its times and its break, for `schedule` to choose them anew."""
    return [call._replace(start=0) for call in route if call.pause != BREAK]


def at_times(routes: Sequence[Calls], starts: Sequence[float]) -> list[Calls]:
    rest = iter(starts)
    return [[call._replace(start=next(rest)) for call in route] for route in routes]


def route_of(calls: Calls) -> Route:
    stops, pauses = list[Stop](), []
    for call in calls:
        if call.pause:
            pauses.append(Pause(call.pause, len(stops), round(call.start, 9)))
        else:
            stops.append(Stop(call.visit.id, round(call.start, 9), call.place if call.visit.places else None))
    return Route(
        calls[0].vehicle.id, tuple(stops), tuple(pauses), calls[0].attended, calls[0].day or None, calls[0].team
    )


def rooms_in(problem: Problem, routes: Sequence[Calls]) -> Iterator[tuple[int, Calls]]:
    """The capacity and the visits, by start, of each room and each client who has one visit at a time."""
    users: dict[tuple[str, str, int], dict[str, Call]] = defaultdict(dict)
    for call in (call for route in routes for call in route if call.pause is None and call.visit.duration):
        if call.client.one_at_a_time:
            users["client", call.client.id, 1][call.visit.id] = call
        if (capacity := problem.places[problem.place_index[call.place]].capacity) is not None:
            users["place", call.place, capacity][call.visit.id] = call
    return ((room[2], sorted(calls.values(), key=lambda call: call.start)) for room, calls in users.items())


def without_need_of_break(vehicle: Vehicle) -> list[Vehicle]:
    """The vehicle with each narrower shift or duration under which it needs no break."""
    rest, (opens, closes) = vehicle.rest, vehicle.shift
    if rest is None:
        return [vehicle]
    if rest.longest_without is not None:
        longest = math.inf if vehicle.max_duration is None else vehicle.max_duration
        return [replace(vehicle, rest=None, max_duration=min(longest, rest.longest_without))]
    assert rest.window is not None
    shifts = (opens, min(closes, rest.window[1])), (max(opens, rest.window[0] + rest.duration), closes)
    return [replace(vehicle, rest=None, shift=shift) for shift in shifts]


def with_pause_windows(problem: Problem, route: Calls) -> Calls:
    rest, handover = route[0].vehicle.rest, problem.crew and problem.crew.handover
    windows = {BREAK: rest and rest.window, HANDOVER: handover and handover.window}
    return [
        call._replace(visit=replace(call.visit, windows=(window,)))
        if call.pause and not call.visit.windows and (window := windows[call.pause])
        else call
        for call in route
    ]


def _is_in_time(problem: Problem, route: Calls) -> bool:
    """The network meets limits of duration by leaving later, which a latest departure bounds."""
    vehicle, back = route[0].vehicle, homecoming(problem, route)
    dues = [(back, vehicle.shift[1]), *((call.start, call.visit.start_span[1]) for call in route)]
    if (leaves := vehicle.latest_departure) is not None:
        if vehicle.max_duration is not None:
            dues.append((back, leaves + vehicle.max_duration))
        if vehicle.rest and vehicle.rest.after is not None:
            dues += [(call.start, leaves + vehicle.rest.after) for call in route if call.pause == BREAK]
    return all(time <= due + TOLERANCE for time, due in dues)


def _children(problem: Problem, branch: Branch, timed: list[Calls]) -> list[Branch] | None:
    """The ways to mend the first fault, the most promising first; None without a fault."""
    routes, precedences = branch
    for index, route in enumerate(timed):
        rest = route[0].vehicle.rest
        is_due = rest and needs_break(rest, departure(problem, route), homecoming(problem, route))
        if is_due and not any(call.pause == BREAK for call in route):
            mended = _breaks(problem, routes[index], route)
            return [([*routes[:index], option, *routes[index + 1 :]], precedences) for option in mended]
    for capacity, calls in rooms_in(problem, timed):
        under_way: Calls = []
        for call in calls:
            if (
                len(under_way := [other for other in (*under_way, call) if other.end > call.start + TOLERANCE])
                > capacity
            ):
                pairs = sorted(permutations(under_way, 2), key=lambda pair: pair[0].end - pair[1].start)
                return [(routes, (*precedences, (one.visit.id, other.visit.id))) for one, other in pairs]
    return None


def _breaks(problem: Problem, route: Calls, timed: Calls) -> Iterator[Calls]:
    """The route with its break at each possible place, least delay first; then without the need for one."""
    vehicle, places, aboard = route[0].vehicle, [], 0
    assert vehicle.rest is not None
    rest, (opens, closes) = vehicle.rest, vehicle.rest.window or ANY_TIME
    for position in range(len(route) + 1):
        before = timed[position - 1] if position else None
        ready, place = (before.end, before.place) if before else (vehicle.shift[0], vehicle.start)
        if before and before.pause is None and (ride := problem.ride_of.get(before.visit.id)):
            aboard += 1 if before.visit.id == ride.pickup else -1
        if ready <= closes + TOLERANCE and not (aboard and rest.empty):
            sets_off = [call.start - way_to(problem, place, call) for call in islice(timed, position, position + 1)]
            delay = max(ready, opens) + rest.duration - min(sets_off, default=ready)
            places.append((position == 0, max(0, delay), position, place))
    for *_, position, place in sorted(places):
        pause = pause_on(route, Visit(BREAK, "", rest.duration, windows=((opens, closes),)), 0, place)
        yield [*route[:position], pause, *route[position:]]
    for narrower in without_need_of_break(vehicle):
        yield [call._replace(vehicle=narrower) for call in route]
