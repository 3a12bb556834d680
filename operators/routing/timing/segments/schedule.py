"""The times of a route.

A vehicle that misses a window goes back in time to its close, and the sum of these warps is the route's lateness
(Nagata, Braysy and Dullaert 2010). One late stop then does not make all that follow late.
"""

from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing.accounting import note_start
from equiroute.operators.routing.legs import leg_time
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import Tables


@inlined
def window_at(tables: Tables, data: Record, time: int) -> tuple[int, int]:
    """The visit's first window that is not over by then, else its last."""
    if not tables.has.several_windows:
        return data.opens, data.closes
    index, last = data.first_window, data.first_window + data.num_windows - 1
    while index < last and tables.windows[index].closes < time:
        index += 1
    return tables.windows[index].opens, tables.windows[index].closes


@inlined
def start_after(state: State, visit: int, arrival: int) -> int:
    """When the visit starts. That is before the arrival if its last window has closed."""
    ready = max(arrival, state.candidate.starts[visit].hold) if state.tracks.holds else arrival
    if not state.tables.has.windows:
        return ready
    opens, closes = window_at(state.tables, state.tables.visits[visit], ready)
    return min(max(ready, opens), closes)


@inlined
def latest_start(tables: Tables, data: Record, limit: int) -> int:
    """The last time in a window up to `limit`. That is after the limit if the first window has not opened."""
    if not tables.has.several_windows:
        return max(min(limit, data.closes), data.opens)
    index = data.first_window + data.num_windows - 1
    while index > data.first_window and tables.windows[index].opens > limit:
        index -= 1
    return max(min(limit, tables.windows[index].closes), data.opens)


@inlined
def place_before(state: State, route: int, position: int) -> int:
    return state.candidate.stops[route, position - 1].place if position > 0 else state.tables.vehicles[route].start


@inlined
def earliest_departure(state: State, route: int) -> int:
    return state.tables.vehicles[route].opens + state.candidate.routes[route].delay


@inlined
def _go_forward(state: State, route: int, first: int) -> None:
    tables, stops = state.tables, state.candidate.stops
    times, size = state.candidate.times, state.candidate.routes[route].size
    place, clock, work, warp = place_before(state, route, first), earliest_departure(state, route), 0, 0
    if first > 0:  # no edit changes how the vehicle sets off to the first stop that it concerns
        clock, work, warp = times[route, first].sets_off, times[route, first].work, times[route, first].warp_before
    for position in range(first, size + 1):
        stop, timing = stops[route, position], times[route, position]
        leg = leg_time(tables, place, stop.place, stop.length) if size > 0 else 0
        timing.sets_off, timing.leg, timing.work, timing.warp_before = clock, leg, work, warp
        if position < size:
            start, duration = start_after(state, stop.visit, clock + leg), tables.visits[stop.visit].duration
            warp += max(0, clock + leg - start)
            place, clock, work = stop.place, start + duration, work + leg + duration
            if state.tracks.starts and not state.tracks.durations:
                note_start(state, stop.visit, start)


@inlined
def _go_backward(state: State, route: int) -> None:
    tables, stops = state.tables, state.candidate.stops
    times, size = state.candidate.times, state.candidate.routes[route].size
    latest, warp = tables.vehicles[route].closes, 0
    times[route, size].latest, times[route, size].warp_after = latest, warp
    for position in range(size - 1, -1, -1):
        data = tables.visits[stops[route, position].visit]
        limit = latest - times[route, position + 1].leg - data.duration
        latest = latest_start(tables, data, limit)
        warp += max(0, latest - limit)
        times[route, position].latest, times[route, position].warp_after = latest, warp


@inlined
def latest_departure(state: State, route: int) -> int:
    first = state.candidate.times[route, 0]
    return first.latest - first.leg if state.tables.has.windows else state.tables.vehicles[route].closes


@kernel
def _walk(state: State, route: int, departure: int, notes_starts: bool) -> tuple[int, int]:
    """The time of return, and how much later the vehicle could leave and meet the same windows."""
    tables, stops = state.tables, state.candidate.stops
    times, size = state.candidate.times, state.candidate.routes[route].size
    clock, slack = departure, tables.vehicles[route].closes - departure
    for position in range(size):
        visit, timing = stops[route, position].visit, times[route, position]
        start = start_after(state, visit, clock + timing.leg)
        slack = min(slack, window_at(tables, tables.visits[visit], start)[1] - departure - timing.work - timing.leg)
        clock = start + tables.visits[visit].duration
        if notes_starts:
            note_start(state, visit, start)
    return clock + times[route, size].leg, slack


@kernel
def _depart_among_windows(state: State, route: int, wanted: int, work: int) -> tuple[int, int]:
    """As `_depart`. Leaving later shortens a route until a visit slips into its next window, so try each in turn."""
    trial, latest = earliest_departure(state, route), latest_departure(state, route)
    departure, duration = trial, _walk(state, route, trial, False)[0] - trial
    while trial <= latest and duration > wanted:
        back, slack = _walk(state, route, trial, False)
        shifted = max(trial, min(trial + slack, latest, back - wanted))
        if max(work, back - shifted) < duration:
            departure, duration = shifted, max(work, back - shifted)
        trial += max(0, slack) + 1
    return departure, duration


@inlined
def _depart(state: State, route: int, back: int, work: int, warp: int) -> tuple[int, int]:
    """The first departure at which the route is short enough, else at which it is shortest, and its duration then."""
    wanted = work if state.tracks.shortest else max(work, state.tables.vehicles[route].max_duration)
    if state.tables.has.several_windows and warp == 0:
        return _depart_among_windows(state, route, wanted, work)
    departure = max(earliest_departure(state, route), min(latest_departure(state, route), back - wanted))
    return departure, max(work, back - departure)


@inlined
def schedule(state: State, route: int, first: int, work: int) -> tuple[int, int, int, int]:
    """Time the stops from `first` on. Returns the route's work, finish, duration and warp.

    `work` is its distance and service, which is all that is needed where nobody waits and distances are times.
    """
    candidate, tracks, closes = state.candidate, state.tracks, state.tables.vehicles[route].closes
    size = candidate.routes[route].size
    if not tracks.stop_times:
        back = earliest_departure(state, route) + work
        return work, back - candidate.stops[route, size].length, work, max(0, back - closes)
    _go_forward(state, route, first)
    if state.tables.has.windows:
        _go_backward(state, route)
    end = candidate.times[route, size]
    work, finish, duration = end.work + end.leg, end.sets_off, 0
    warp = end.warp_before + max(0, finish + end.leg - closes)
    if tracks.durations and size > 0:
        departure, duration = _depart(state, route, finish + end.leg + end.warp_before, work, warp)
        if tracks.starts:
            departure = departure if warp == 0 else earliest_departure(state, route)
            finish = _walk(state, route, departure, True)[0] - end.leg
            if warp == 0:  # a wait before the first visit is spent at home
                first_start = candidate.starts[candidate.stops[route, 0].visit].time
                duration = finish + end.leg - first_start + candidate.times[route, 0].leg
    return work, finish, duration, warp


@inlined
def overrun_of(state: State, route: int, work: int, duration: int, warp: int) -> int:
    if not state.tracks.durations:
        return warp
    waits = 0 if state.tables.waits_on_the_way else duration - work
    return warp + waits + max(0, duration - state.tables.vehicles[route].max_duration)
