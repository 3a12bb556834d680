"""Everything that a route's order of stops implies: whether it keeps the rules, and its share of each term."""

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Record, Records, inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.routing.feature_hooks import visit_value
from equiroute.operators.routing.legs import is_forbidden
from equiroute.operators.routing.pricing import is_barred
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import (
    BARRED,
    CARRIED,
    COST,
    DISTANCE,
    DURATION,
    EXCESS_RIDE,
    FIRST_WEIGHTED_SUM,
    MAX_RIDE,
    MEAN_RIDE,
    MTA,
    OVERDISTANCE,
    OVERLOAD,
    OVERRUN,
    PASSENGER_WAITING,
    PLACE_COST,
    SERVICE_COST,
    STAFF,
    TTT,
    VEHICLES,
    WAITING_ABOARD,
)
from equiroute.operators.routing.timing.interface import choice_of
from equiroute.operators.routing.timing.line.capacity import find_free_capacity
from equiroute.operators.routing.timing.line.pauses import add_pauses
from equiroute.operators.routing.timing.line.schedule import choose_times
from equiroute.operators.routing.timing.line.state import BREAK, LATENESS, LOAD, TIMED
from equiroute.operators.routing.timing.line.times import build_line, copy_line, find_earliest, find_latest
from equiroute.operators.routing.timing.line.violations import note_violations, schedule_with_violations
from equiroute.problems.model.measures import SERVICE_WEIGHTS

SERVICE_TERMS = (DISTANCE, EXCESS_RIDE, PASSENGER_WAITING, DURATION)
SERVICE_FACTORS = tuple(SERVICE_WEIGHTS[name] for name in ("distance", "excess_ride", "passenger_waiting", "duration"))


@inlined
def is_broken(summary: Record) -> bool:
    share = summary.share
    return share[OVERRUN] + share[OVERLOAD] + share[OVERDISTANCE] + share[BARRED] > 0


@inlined
def is_barred_at(state: State, route: int, line: Records, index: int) -> bool:
    """Whether the vehicle may not make the visit, or not take the leg to the node."""
    tables, node = state.tables, line[index]
    if node.visit >= 0 and is_barred(state, node.visit, route):
        return True
    has_leg = tables.has.forbidden_legs and node.visit != BREAK
    return has_leg and is_forbidden(tables, line[index - 1].place, node.place) > 0


@inlined
def _add_sums(state: State, route: int, line: Records, end: int, summary: Record) -> None:
    share, has, length, stays, service = summary.share, state.tables.has, 0, 0, 0
    for index in range(end):
        node = line[index]
        length, stays, service = length + node.length, stays + node.stay, service + node.stay * (node.visit >= 0)
    share[DISTANCE], share[TTT], share[VEHICLES], summary.service = length, line[end].work - stays, 1, service
    share[OVERDISTANCE] = max(0, length - state.tables.vehicles[route].max_distance)
    share[STAFF] = 1 + summary.has_morning + summary.has_afternoon
    for index in range(1, end + 1 if has.barred_visits or has.forbidden_legs else 0):
        share[BARRED] += is_barred_at(state, route, line, index)
    for index in range(1, end if has.ties else 0):
        if line[index].visit >= 0:
            share[PLACE_COST] += state.tables.ties.choices[choice_of(state, line[index].visit)].cost


@inlined
def _add_ride(state: State, line: Records, delivery: int, summary: Record) -> None:
    share, node, pickup = summary.share, line[delivery], line[line[delivery].first]
    ride = node.time + node.work - (pickup.time + pickup.work + pickup.stay)
    share[MEAN_RIDE], share[CARRIED] = share[MEAN_RIDE] + ride, share[CARRIED] + 1
    share[EXCESS_RIDE] += max(0, ride - state.tables.rides.ends[node.visit].direct)
    share[MAX_RIDE] += max(0, ride - state.steering.target[MAX_RIDE])
    summary.longest_ride = max(summary.longest_ride, ride)


@kernel
def _add_times(state: State, route: int, line: Records, end: int, summary: Record) -> None:
    tables, share, target, people = state.tables, summary.share, state.steering.target, 0
    for index in range(1, end):
        node = line[index]
        start, wait = node.time + node.work, line[index + 1].time - node.time
        if node.visit < 0:
            pause = BREAK - node.visit
            summary.pause_node[pause], summary.pause_start[pause], wait = index, start, wait + node.stay
        else:
            ride, tardiness = tables.rides.ends[node.visit], start - tables.visits[node.visit].deadline
            summary.finish, summary.tardiness = start + node.stay, max(summary.tardiness, tardiness)
            share[MTA] += max(0, tardiness - target[MTA])
            for row in range(len(state.tracks.visit_terms)):
                term = state.tracks.visit_terms[row]
                share[term] += visit_value(state, term, node.visit, route, start)
            people += ride.boards * ride.people
            if node.first < index:
                _add_ride(state, line, index, summary)
        share[WAITING_ABOARD] += wait * (people > 0)
        share[PASSENGER_WAITING] += wait * people
    share[DURATION] = line[end].time + line[end].work - line[0].time
    for part in range(len(SERVICE_TERMS)):
        share[SERVICE_COST] += SERVICE_FACTORS[part] * share[SERVICE_TERMS[part]]


@inlined
def _clear(summary: Record) -> None:
    for term in range(FIRST_WEIGHTED_SUM):
        summary.share[term] = 0
    summary.service = summary.finish = summary.longest_ride = summary.tardiness = summary.detour = 0
    summary.has_morning = summary.has_afternoon = False
    summary.pause_node[0] = summary.pause_node[1] = 0
    for penalty in range(LOAD):
        summary.violation[penalty] = 0


@kernel
def evaluate_line(
    state: State, route: int, source: Records, end: int, free_capacity: NDArray[np.int64], summary: Record
) -> int:
    """Build a line from its visits, and fill its free capacity and its summary.

    If starts are tracked, its schedule is the trial line TIMED, whose last node is returned. NONE is returned if they
    are not, or if it has no schedule; under penalties, every line has one.
    """
    _clear(summary)
    build_line(state, route, source, end)
    share, vehicle = summary.share, state.tables.vehicles[route]
    share[OVERLOAD] = find_free_capacity(state, route, source, end, free_capacity)
    if end == 1:  # an idle vehicle stays where it is
        return NONE
    line, timed_end, fits = source, NONE, find_earliest(source, end)
    if fits:
        find_latest(source, end)
    if fits and (state.tracks.by_trial or state.tracks.starts):
        timed_end = add_pauses(state, route, source, end, free_capacity, summary, 0)
        fits = timed_end != NONE
    if timed_end != NONE:
        line, end = row_of(state.scheduler.trial_lines, TIMED), timed_end
    share[OVERRUN] = not fits
    _add_sums(state, route, line, end, summary)
    if fits and state.tracks.starts:
        choose_times(state, line, end)
    elif not fits and state.scheduler.vns.is_on:
        schedule_with_violations(source, end)
        note_violations(source, end, summary, int(1 / state.scheduler.vns.unit[LATENESS]) + 1)
        line, timed_end = row_of(state.scheduler.trial_lines, TIMED), end
        copy_line(source, line, end if state.tracks.starts else NONE)
    if timed_end != NONE and state.tracks.starts:
        _add_times(state, route, line, end, summary)
    running = vehicle.distance_cost * share[DISTANCE] + vehicle.time_cost * share[DURATION]
    share[COST] = int(vehicle.fixed_cost + running + vehicle.travel_cost * share[TTT] + 0.5) + share[PLACE_COST]
    return timed_end if state.tracks.starts else NONE
