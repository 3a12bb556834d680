"""Placing a route's pauses: its handover and its break. They follow from its stops, so a solution omits them."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Record, Records, inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.routing.legs import distance, is_forbidden, travel_time
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing.interface import limits_without_break, rank_break
from equiroute.operators.routing.timing.line.state import BREAK, HANDOVER, TIMED, WITH_HANDOVER
from equiroute.operators.routing.timing.line.tables import STAFF_ROW
from equiroute.operators.routing.timing.line.times import (
    build_line,
    copy_line,
    duty_of,
    find_earliest,
    find_latest,
    find_times,
    forbid_waits,
)

FIRST_CONCERN = 1e15  # in a rank, beyond any sum of ticks
LATENESS_WEIGHT = 1e3  # against a tick of detour
SHUFFLE_PRIME = 1009


@inlined
def _build_with_pause(state: State, route: int, source: Records, line: Records, end: int, gap: int, pause: int) -> None:
    for index in range(1, end):
        line[index + (index > gap)].visit = source[index].visit
    line[gap + 1].visit = pause
    build_line(state, route, line, end + 1)


@inlined
def _take_best_gap(line: Records, end: int, shuffle: int) -> int:
    """Take the best gap that is left. A positive `shuffle` seeds a random order, which replaces that of the ranks."""
    best, least = NONE, math.inf
    for gap in range(end):
        rank = line[gap].rank
        if shuffle > 0 and rank < math.inf:
            rank = (shuffle * (gap + end + line[gap].place)) ** 2 % SHUFFLE_PRIME
        if rank < least:
            best, least = gap, rank
    if best != NONE:
        line[best].rank = math.inf
    return best


@inlined
def _has_time_for(line: Records, gap: int, opens: int, closes: int, way_there: int, from_there: int) -> bool:
    before, after = line[gap], line[gap + 1]
    start = max(opens, before.early + before.work + before.stay + way_there)
    return start <= closes and start + from_there <= after.late + after.work


@inlined
def _minds_lateness(state: State) -> bool:
    return state.tables.rides.rules[0].has_wishes or state.tables.rides.rules[0].minds_finish


@inlined
def _lateness_from(state: State, line: Records, end: int, gap: int, time: int) -> int:
    """The lateness added if no node after the gap starts before `time`. A later finish may count as lateness too."""
    minds_finish = state.tables.rides.rules[0].minds_finish and gap + 1 < end
    added = max(0, time - line[end - 1].early) if minds_finish else 0
    for index in range(gap + 1, end):
        node = line[index]
        if node.visit >= 0:
            added += max(0, time - max(node.early, state.tables.rides.ends[node.visit].due - node.work))
    return added


@inlined
def _break_rank(state: State, duty: Record, line: Records, end: int, gap: int) -> float:
    """The rank of a gap for the break, which is infinite if the break cannot fit."""
    before, after, free = line[gap], line[gap + 1], line[gap].work + line[gap].stay
    if (duty.must_be_empty and before.aboard > 0) or max(free, line[end].work - free) > duty.stretch:
        return math.inf
    if not _has_time_for(line, gap, duty.opens, duty.closes, 0, duty.duration + after.work - free):
        return math.inf
    departure = min(line[0].late, line[end].early)
    over = max(before.early, departure, duty.opens - free) + duty.duration
    delay, lateness = max(0, over - max(after.early, departure)), 0
    if _minds_lateness(state):
        lateness = _lateness_from(state, line, end, gap, max(before.early, duty.opens - free) + duty.duration)
    return rank_break(state, before.aboard > 0, delay, lateness, abs(2 * free - line[end].work))[0]


@inlined
def _needs_no_break(state: State, route: int, source: Records, line: Records, end: int) -> bool:
    """Whether the route can be so short, so early or so late that it needs no break. `line` then has these limits."""
    work = source[end].work
    longest, departure, latest_return = limits_without_break(state, route, source[end].early + work)
    if longest - work < max(0, source[end].early - source[0].late) or departure > source[0].late:
        return False
    copy_line(source, line, end)
    line[0].end_slack, line[0].opens = min(line[0].end_slack, longest - work), max(line[0].opens, departure)
    line[end].closes = min(line[end].closes, latest_return - work)
    forbid_waits(state, line)
    has_new_limits = duty_of(state, route).has_break or not state.tables.waits_on_the_way
    return not (has_new_limits or state.tables.has.several_windows) or find_times(state, line, end)


@kernel
def _add_break(state: State, route: int, source: Records, end: int, shuffle: int) -> int:
    """Build the trial line TIMED. A route may avoid its break by leaving late, last of all if a visit is then late."""
    duty, line = duty_of(state, route), row_of(state.scheduler.trial_lines, TIMED)
    needs_none = _needs_no_break(state, route, source, line, end)
    is_delayed = needs_none and duty.has_break and _minds_lateness(state)
    is_late = is_delayed and _lateness_from(state, source, end, 0, line[0].early) > 0
    if needs_none and not is_late and shuffle % 2 == 0:
        return end
    for gap in range(end):
        source[gap].rank = _break_rank(state, duty, source, end, gap) if duty.has_break else math.inf
    for _ in range(end):
        gap = _take_best_gap(source, end, shuffle)
        if gap == NONE:
            break
        _build_with_pause(state, route, source, line, end, gap, BREAK)
        if find_times(state, line, end + 1):
            return end + 1
    return end if needs_none and _needs_no_break(state, route, source, line, end) else NONE


@inlined
def _handover_detour(state: State, line: Records, gap: int) -> int:
    place = state.tables.rides.rules[0].handover_place
    there, onward = distance(state.tables, line[gap].place, place), distance(state.tables, place, line[gap + 1].place)
    return there + onward - line[gap].length


@inlined
def _handover_lateness(state: State, line: Records, end: int, gap: int) -> int:
    rules, before, after = state.tables.rides.rules[0], line[gap], line[gap + 1]
    arrival = before.early + before.work + before.stay + travel_time(state.tables, before.place, rules.handover_place)
    onward = max(arrival, rules.handover_opens) + travel_time(state.tables, rules.handover_place, after.place)
    return _lateness_from(state, line, end, gap, onward - after.work)


@inlined
def _is_forbidden(state: State, origin: int, destination: int) -> bool:
    return state.tables.has.forbidden_legs and is_forbidden(state.tables, origin, destination) > 0


@inlined
def _suits_handover(state: State, line: Records, gap: int) -> bool:
    tables, rules = state.tables, state.tables.rides.rules[0]
    if not _has_time_for(line, gap, rules.handover_opens, rules.handover_closes, 0, 0):
        return False
    if _is_forbidden(state, line[gap].place, rules.handover_place):
        return False
    if _is_forbidden(state, rules.handover_place, line[gap + 1].place):
        return False
    there = travel_time(tables, line[gap].place, rules.handover_place)
    onward = travel_time(tables, rules.handover_place, line[gap + 1].place)
    return _has_time_for(line, gap, rules.handover_opens, rules.handover_closes, there, onward)


@inlined
def _attended_nodes(state: State, line: Records, end: int) -> tuple[int, int]:
    """The first and the last node that need an attendant; `end` and 0 if there are none."""
    first, last = end, 0
    for index in range(1, end if state.tables.rides.rules[0].has_attendants else 0):
        if state.tables.rides.ends[line[index].visit].is_attended:
            first, last = min(first, index), index
    return first, last


@inlined
def _full_gaps(free_capacity: NDArray[np.int64], end: int) -> tuple[int, int]:
    """The first and the last gap without a seat for an attendant."""
    first, last = end, NONE
    for gap in range(end):
        if free_capacity[gap, STAFF_ROW] < 1:
            first, last = min(first, gap), gap
    return first, last


@kernel
def add_pauses(
    state: State, route: int, source: Records, end: int, free_capacity: NDArray[np.int64], summary: Record, shuffle: int
) -> int:
    """Build the trial line TIMED with the pauses that the route needs. Returns its last node, or NONE if none fit."""
    first, last = _attended_nodes(state, source, end)
    if last == 0:
        return _add_break(state, route, source, end, shuffle)
    first_full, last_full = _full_gaps(free_capacity, end)
    line = row_of(state.scheduler.trial_lines, WITH_HANDOVER)
    half_day = FIRST_CONCERN * state.tables.rides.rules[0].spares_staff
    for gap in range(end):
        morning, afternoon, source[gap].rank = first <= gap, last > gap, math.inf
        is_seated = not ((morning and first_full <= gap) or (afternoon and last_full >= gap))
        if is_seated and _suits_handover(state, source, gap):
            source[gap].rank = half_day * (morning and afternoon) + _handover_detour(state, source, gap)
            if state.tables.rides.rules[0].punctual_handover:
                source[gap].rank += LATENESS_WEIGHT * _handover_lateness(state, source, end, gap)
            source[gap].rank -= 2 * FIRST_CONCERN * _is_forbidden(state, source[gap].place, source[gap + 1].place)
    for _ in range(end):
        gap = _take_best_gap(source, end, shuffle)
        if gap == NONE:
            break
        _build_with_pause(state, route, source, line, end, gap, HANDOVER)
        if find_earliest(line, end + 1):
            find_latest(line, end + 1)
            timed_end = _add_break(state, route, line, end + 1, shuffle)
            if timed_end != NONE:
                summary.has_morning, summary.has_afternoon = first <= gap, last > gap
                summary.detour = _handover_detour(state, source, gap)
                return timed_end
    return NONE
