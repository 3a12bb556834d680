"""What each client receives, kept up to date as visits move. Only the visits that are on a route count."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.features.care.tables import CareTables
from equiroute.operators.jit import Record, Records, inlined, record_type
from equiroute.operators.records import zero_out
from equiroute.operators.routing import feature_hooks as hooks
from equiroute.operators.routing.accounting import update_excess
from equiroute.operators.routing.pricing import price_of
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE, Tables
from equiroute.operators.routing.terms import FINE_SCALE, term_of
from equiroute.operators.routing.timing.interface import choice_of

OF_CARERS = ("pwz", "nql", "nac", "nal")
PWZ, NQL, NAC, NAL = map(term_of, OF_CARERS)
LST, VTW, PWT, PREFERENCE = map(term_of, ("lst", "vtw", "pwt", "preference"))

CLIENT = record_type(
    lateness=np.int64,
    deviation=np.int64,  # from the preferred window
    waiting=np.int64,
    carers=np.int64,
    adequacy_gap=np.int64,  # in units of 1 / FINE_SCALE
)

care_tables = hooks.table_reader(CareTables)


class Care(NamedTuple):
    clients: Records
    accepted_clients: Records
    trial_start: NDArray[np.int64]  # by visit; NONE outside a trial
    trial_lateness: NDArray[np.int64]  # added, by client; 0 outside a trial
    counts_carers: bool  # one of OF_CARERS is measured

    def clear(self) -> None:
        zero_out(self.clients)


def allocate(tables: Tables, measures: Collection[str]) -> Care:
    return Care(
        clients=np.zeros(len(tables.clients), CLIENT),
        accepted_clients=np.zeros(len(tables.clients), CLIENT),
        trial_start=np.full(len(tables.visits), NONE, np.int64),
        trial_lateness=np.zeros(len(tables.clients), np.int64),
        counts_carers=any(name in measures for name in OF_CARERS),
    )


# Who makes the visits.


@inlined
def _fit(state: State, visit: int, route: int) -> Record:
    choice = choice_of(state, visit) if state.tables.has.choices else visit
    return care_tables(state).fit[state.tables.vehicles[route].kind, choice]


@inlined
def _person(state: State, route: int) -> int:
    return NONE if route == NONE else state.tables.vehicles[route].person


@inlined
def _carers_if_assigned(care: Care, state: State, visit: int, route: int) -> tuple[int, int]:
    """The client's number of carers and adequacy gap if the visit were on `route`, or out for NONE."""
    tables, slots, client = state.tables, state.candidate.slots, state.tables.visits[visit].client
    new_carer, old_carer = _person(state, route), _person(state, slots[visit].route)
    adds_carer, drops_carer = new_carer != NONE, old_carer != NONE
    gap, num_served = (0, 0) if route == NONE else (_fit(state, visit, route).qualification_gap + 0, 1)
    other = tables.clients[client].first_visit
    while other != NONE:
        other_route = slots[other].route
        if other != visit and other_route != NONE:
            adds_carer &= tables.vehicles[other_route].person != new_carer
            drops_carer &= tables.vehicles[other_route].person != old_carer
            gap += _fit(state, other, other_route).qualification_gap
            num_served += 1
        other = tables.visits[other].sibling
    return care.clients[client].carers + adds_carer - drops_carer, gap * FINE_SCALE // max(1, num_served)


@hooks.visit_assigned.implement(Care)
def visit_assigned(care: Care, state: State, visit: int, route: int) -> None:
    if not care.counts_carers:
        return
    old_route, client = state.candidate.slots[visit].route, care.clients[state.tables.visits[visit].client]
    if old_route != NONE:
        fit = _fit(state, visit, old_route)
        update_excess(state, PWZ, fit.zone_rank, 0)
        update_excess(state, NQL, fit.qualification_gap, 0)
    if route != NONE:
        fit = _fit(state, visit, route)
        update_excess(state, PWZ, 0, fit.zone_rank)
        update_excess(state, NQL, 0, fit.qualification_gap)
    carers, adequacy_gap = _carers_if_assigned(care, state, visit, route)
    update_excess(state, NAC, client.carers, carers)
    update_excess(state, NAL, client.adequacy_gap, adequacy_gap)
    client.carers, client.adequacy_gap = carers, adequacy_gap


@hooks.route_cost.implement(Care)
def route_cost(care: Care, state: State, visit: int, route: int) -> float:
    if not care.counts_carers:
        return 0.0
    fit, client = _fit(state, visit, route), care.clients[state.tables.visits[visit].client]
    carers, gap = _carers_if_assigned(care, state, visit, route)
    cost = price_of(state, PWZ, 0, fit.zone_rank) + price_of(state, NQL, 0, fit.qualification_gap)
    return cost + (price_of(state, NAC, client.carers, carers) + price_of(state, NAL, client.adequacy_gap, gap))


@hooks.visit_value.implement(Care)
def visit_value(care: Care, state: State, term: int, visit: int, route: int, start: int) -> int:
    preferences = care_tables(state).preferences
    return preferences[state.tables.vehicles[route].kind, visit] if term == PREFERENCE and len(preferences) > 0 else 0


@hooks.least_visit_value.implement(Care)
def least_visit_value(care: Care, state: State, term: int, visit: int) -> int:
    return care_tables(state).least_preferences[visit] if term == PREFERENCE else 0


# When the visits are made.


@inlined
def _deviation_and_waiting(care: Care, state: State, client: int) -> tuple[int, int]:
    """A trial start overrules the real one. Waits count within each day, whose visits are consecutive siblings."""
    visits, preferred = state.tables.visits, state.tables.clients[client]
    deviation, waiting, day, service, first_start, last_end = 0, 0, NONE, 0, NEVER, 0
    visit = preferred.first_visit
    while visit != NONE:
        start = care.trial_start[visit]
        if start == NONE and state.candidate.slots[visit].route != NONE:
            start = state.candidate.starts[visit].time
        if start != NONE and not visits[visit].is_helper:
            if visits[visit].day != day:
                waiting += max(0, last_end - first_start - service)
                day, service, first_start, last_end = visits[visit].day, 0, NEVER, 0
            deviation += max(0, preferred.opens - start) + max(0, start - preferred.closes)
            service += visits[visit].duration
            first_start, last_end = min(first_start, start), max(last_end, start + visits[visit].duration)
        visit = visits[visit].sibling
    return deviation, waiting + max(0, last_end - first_start - service)


@hooks.start_changed.implement(Care)
def start_changed(care: Care, state: State, visit: int, added_lateness: int) -> None:
    index = state.tables.visits[visit].client
    client = care.clients[index]
    if state.tracks.lateness:
        update_excess(state, LST, client.lateness, client.lateness + added_lateness)
        client.lateness += added_lateness
    if state.tracks.timing:
        deviation, waiting = _deviation_and_waiting(care, state, index)
        update_excess(state, VTW, client.deviation, deviation)
        update_excess(state, PWT, client.waiting, waiting)
        client.deviation, client.waiting = deviation, waiting


@hooks.start_cost.implement(Care)
def start_cost(care: Care, state: State, visit: int, route: int, start: int, added_lateness: int) -> float:
    if state.tracks.timing:
        care.trial_start[visit] = start
    client = state.tables.visits[visit].client
    lateness = care.clients[client].lateness + care.trial_lateness[client]
    care.trial_lateness[client] += added_lateness
    return price_of(state, LST, lateness, lateness + added_lateness)


@hooks.timing_cost.implement(Care)
def timing_cost(care: Care, state: State, visit: int) -> float:
    """The first of a client's visits to get here is charged for them all, and clears their trial starts."""
    if care.trial_start[visit] == NONE:
        return 0.0
    index = state.tables.visits[visit].client
    client, (deviation, waiting) = care.clients[index], _deviation_and_waiting(care, state, index)
    sibling = state.tables.clients[index].first_visit
    while sibling != NONE:
        care.trial_start[sibling], sibling = NONE, state.tables.visits[sibling].sibling
    return price_of(state, VTW, client.deviation, deviation) + price_of(state, PWT, client.waiting, waiting)


@hooks.end_trial.implement(Care)
def end_trial(care: Care, state: State, visit: int) -> None:
    care.trial_lateness[state.tables.visits[visit].client] = 0


# The whole solution.


@hooks.copy_changes.implement(Care)
def copy_changes(care: Care, state: State, keep: bool) -> None:
    if not (care.counts_carers or state.tracks.lateness or state.tracks.timing):
        return
    scratch, visits = state.scratch, state.tables.visits
    source, destination = (care.clients, care.accepted_clients) if keep else (care.accepted_clients, care.clients)
    for index in range(scratch.touched.fill.size):
        route = scratch.touched.members[index]
        for position in range(state.candidate.routes[route].size):
            client = visits[state.candidate.stops[route, position].visit].client
            destination[client] = source[client]
    for index in range(scratch.work.num_pooled):
        client = visits[scratch.pool[index].visit].client
        destination[client] = source[client]


@hooks.measure_value.implement(Care)
def measure_value(care: Care, state: State, term: int, rank: int) -> int:
    largest = 0
    if term in (PWZ, NQL):
        for visit in range(len(state.candidate.slots)):
            if state.candidate.slots[visit].route != NONE:
                fit = _fit(state, visit, state.candidate.slots[visit].route)
                largest = max(largest, fit.zone_rank if term == PWZ else fit.qualification_gap)
        return largest
    if term not in (LST, NAC, NAL, VTW, PWT):
        return NONE
    for index in range(len(care.clients)):
        client = care.clients[index]
        if term == LST:
            largest = max(largest, client.lateness)
        elif term in (NAC, NAL):
            largest = max(largest, client.carers if term == NAC else client.adequacy_gap)
        else:
            largest = max(largest, client.deviation if term == VTW else client.waiting)
    return largest


@hooks.is_critical.implement(Care)
def is_critical(care: Care, state: State, visit: int, route: int) -> bool:
    target, fit = state.steering.target, _fit(state, visit, route)
    client = care.clients[state.tables.visits[visit].client]
    return (
        (fit.zone_rank > target[PWZ])
        | (fit.qualification_gap > target[NQL])
        | (client.lateness > target[LST])
        | (client.carers > target[NAC])
        | (client.adequacy_gap > target[NAL])
        | (client.deviation > target[VTW])
        | (client.waiting > target[PWT])
    )
