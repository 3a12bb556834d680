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
from equiroute.operators.routing.timing.line.capacity import find_rooms
from equiroute.operators.routing.timing.line.pauses import add_pauses
from equiroute.operators.routing.timing.line.schedule import choose_times
from equiroute.operators.routing.timing.line.state import BREAK, LATENESS, LOAD, TIMED
from equiroute.operators.routing.timing.line.times import copy_line, find_earliest, find_latest, lay
from equiroute.operators.routing.timing.line.violations import note_violations, time_anyway
from equiroute.problems.model.measures import SERVICE_WEIGHTS

SERVICE_TERMS = (DISTANCE, EXCESS_RIDE, PASSENGER_WAITING, DURATION)
SERVICE_FACTORS = tuple(SERVICE_WEIGHTS[name] for name in ("distance", "excess_ride", "passenger_waiting", "duration"))


@inlined
def is_broken(figures: Record) -> bool:
    share = figures.share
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
def _add_sums(state: State, route: int, line: Records, end: int, figures: Record) -> None:
    share, has, length, stays, service = figures.share, state.tables.has, 0, 0, 0
    for index in range(end):
        node = line[index]
        length, stays, service = length + node.length, stays + node.stay, service + node.stay * (node.visit >= 0)
    share[DISTANCE], share[TTT], share[VEHICLES], figures.service = length, line[end].work - stays, 1, service
    share[OVERDISTANCE] = max(0, length - state.tables.vehicles[route].max_distance)
    share[STAFF] = 1 + figures.has_morning + figures.has_afternoon
    for index in range(1, end + 1 if has.barred_visits or has.forbidden_legs else 0):
        share[BARRED] += is_barred_at(state, route, line, index)
    for index in range(1, end if has.ties else 0):
        if line[index].visit >= 0:
            share[PLACE_COST] += state.tables.ties.choices[choice_of(state, line[index].visit)].cost


@inlined
def _add_ride(state: State, line: Records, delivery: int, figures: Record) -> None:
    share, node, pickup = figures.share, line[delivery], line[line[delivery].first]
    ride = node.time + node.work - (pickup.time + pickup.work + pickup.stay)
    share[MEAN_RIDE], share[CARRIED] = share[MEAN_RIDE] + ride, share[CARRIED] + 1
    share[EXCESS_RIDE] += max(0, ride - state.tables.rides.ends[node.visit].direct)
    share[MAX_RIDE] += max(0, ride - state.steering.target[MAX_RIDE])
    figures.longest_ride = max(figures.longest_ride, ride)


@kernel
def _add_times(state: State, route: int, line: Records, end: int, figures: Record) -> None:
    tables, share, target, people = state.tables, figures.share, state.steering.target, 0
    for index in range(1, end):
        node = line[index]
        start, wait = node.time + node.work, line[index + 1].time - node.time
        if node.visit < 0:
            pause = BREAK - node.visit
            figures.pause_node[pause], figures.pause_start[pause], wait = index, start, wait + node.stay
        else:
            own, tardiness = tables.rides.ends[node.visit], start - tables.visits[node.visit].deadline
            figures.finish, figures.tardiness = start + node.stay, max(figures.tardiness, tardiness)
            share[MTA] += max(0, tardiness - target[MTA])
            for row in range(len(state.tracks.visit_terms)):
                term = state.tracks.visit_terms[row]
                share[term] += visit_value(state, term, node.visit, route, start)
            people += own.boards * own.people
            if node.first < index:
                _add_ride(state, line, index, figures)
        share[WAITING_ABOARD] += wait * (people > 0)
        share[PASSENGER_WAITING] += wait * people
    share[DURATION] = line[end].time + line[end].work - line[0].time
    for part in range(len(SERVICE_TERMS)):
        share[SERVICE_COST] += SERVICE_FACTORS[part] * share[SERVICE_TERMS[part]]


@inlined
def _clear(figures: Record) -> None:
    for term in range(FIRST_WEIGHTED_SUM):
        figures.share[term] = 0
    figures.service = figures.finish = figures.longest_ride = figures.tardiness = figures.detour = 0
    figures.has_morning = figures.has_afternoon = False
    figures.pause_node[0] = figures.pause_node[1] = 0
    for penalty in range(LOAD):
        figures.violation[penalty] = 0


@kernel
def assess(state: State, route: int, source: Records, end: int, rooms: NDArray[np.int64], figures: Record) -> int:
    """Lay a line of visits and fill its rooms and figures.

    If starts are tracked and it has a schedule, that is the draft TIMED, whose last node is returned; else NONE.
    Under penalties, every line has one.
    """
    _clear(figures)
    lay(state, route, source, end)
    share, vehicle = figures.share, state.tables.vehicles[route]
    share[OVERLOAD] = find_rooms(state, route, source, end, rooms)
    if end == 1:  # an idle vehicle stays where it is
        return NONE
    line, timed_end, fits = source, NONE, find_earliest(source, end)
    if fits:
        find_latest(source, end)
    if fits and (state.tracks.by_trial or state.tracks.starts):
        timed_end = add_pauses(state, route, source, end, rooms, figures, 0)
        fits = timed_end != NONE
    if timed_end != NONE:
        line, end = row_of(state.scheduler.drafts, TIMED), timed_end
    share[OVERRUN] = not fits
    _add_sums(state, route, line, end, figures)
    if fits and state.tracks.starts:
        choose_times(state, line, end)
    elif not fits and state.scheduler.vns.is_on:
        time_anyway(source, end)
        note_violations(source, end, figures, int(1 / state.scheduler.vns.unit[LATENESS]) + 1)
        line, timed_end = row_of(state.scheduler.drafts, TIMED), end
        copy_line(source, line, end if state.tracks.starts else NONE)
    if timed_end != NONE and state.tracks.starts:
        _add_times(state, route, line, end, figures)
    running = vehicle.distance_cost * share[DISTANCE] + vehicle.time_cost * share[DURATION]
    share[COST] = int(vehicle.fixed_cost + running + vehicle.travel_cost * share[TTT] + 0.5) + share[PLACE_COST]
    return timed_end if state.tracks.starts else NONE
