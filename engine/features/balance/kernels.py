"""The persons' workloads, kept up to date as routes change. On a single day, each route is one person.

The score holds each person to a quota of work for `lmw`, since the ranks above the one being improved must stay as they
are. The excess of a range is that of all persons over a band midway between the extremes.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.features.balance.dispersion import MOMENTS, dispersion_cost, take_moments, update_dispersions
from equiroute.operators.jit import Record, Records, inlined, kernel, record_type
from equiroute.operators.records import zero_out
from equiroute.operators.routing import feature_hooks as hooks
from equiroute.operators.routing.accounting import update_excess
from equiroute.operators.routing.pricing import price_of
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE, Tables
from equiroute.operators.routing.terms import WHOLE_SHIFT, term_of

TLV, TTW, STW, LMW, TWR, SWR = map(term_of, ("tlv", "ttw", "stw", "lmw", "twr", "swr"))

LOAD = record_type(work=np.int64, service=np.int64)  # work is travel plus service
QUOTA = record_type(work=np.int64, weight=np.int64)  # the target of `lmw`, and a factor on the excess over it


class Balance(NamedTuple):
    loads: Records  # by person
    accepted_loads: Records
    quotas: Records  # by person
    by_share: NDArray[np.int64]  # the persons, by falling share of their shifts when last sorted
    best_by_share: NDArray[np.int64]  # the same for the best solution
    band: Records  # one load: twice the middle of each range
    moments: Records  # one row
    by_work: NDArray[np.int64]  # the persons, by rising work when last sorted
    counts_shares: bool

    def clear(self) -> None:
        zero_out(self.loads)


def allocate(tables: Tables, measures: Collection[str]) -> Balance:
    count = len(tables.hours)
    return Balance(
        loads=np.zeros(count, LOAD),
        accepted_loads=np.zeros(count, LOAD),
        quotas=np.zeros(count, QUOTA),
        by_share=np.arange(count, dtype=np.int64),
        best_by_share=np.arange(count, dtype=np.int64),
        band=np.zeros(1, LOAD),
        moments=np.zeros(1, MOMENTS),
        by_work=np.arange(count, dtype=np.int64),
        counts_shares="lmw" in measures,
    )


@inlined
def _amount(load: Record, term: int) -> int:
    return load.service if term in (STW, SWR) else load.work


@inlined
def _overwork_change(balance: Balance, person: int, old: int, new: int) -> int:
    """How the weighted work over all quotas changes when the person's goes from `old` to `new`."""
    quota = balance.quotas[person]
    return quota.weight * (max(new, quota.work) - max(old, quota.work))


@inlined
def _outside_band(balance: Balance, state: State, term: int, amount: int) -> int:
    """In half ticks. The band is as wide as the range's target."""
    return max(0, abs(2 * amount - _amount(balance.band[0], term)) - state.steering.target[term])


@kernel
def _extremes(balance: Balance, term: int) -> tuple[int, int]:
    least, largest = NEVER, 0
    for person in range(len(balance.loads)):
        amount = _amount(balance.loads[person], term)
        least, largest = min(least, amount), max(largest, amount)
    return min(least, largest), largest


@kernel
def _centre_bands(balance: Balance) -> None:
    (least_work, most_work), (least_service, most_service) = _extremes(balance, TWR), _extremes(balance, SWR)
    balance.band[0].work, balance.band[0].service = least_work + most_work, least_service + most_service


@inlined
def _share(balance: Balance, state: State, person: int) -> int:
    return int(balance.loads[person].work / max(1, state.tables.hours[person]) * WHOLE_SHIFT + 0.5)


@kernel
def _ranked_share(balance: Balance, state: State, rank: int) -> int:
    """Rank 0 sorts the persons, largest share first, and must be asked for before the others."""
    order = balance.by_share
    for index in range(1, len(order) if rank == 0 else 0):  # an iteration leaves them all but sorted
        person, share, place = order[index], _share(balance, state, order[index]), index
        while place > 0 and _share(balance, state, order[place - 1]) < share:
            order[place], place = order[place - 1], place - 1
        order[place] = person
    return _share(balance, state, order[rank]) if len(order) > 0 else 0


@hooks.route_changed.implement(Balance)
def route_changed(balance: Balance, state: State, route: int, work: int, service: int, finish: int) -> None:
    totals, person = state.candidate.routes[route], state.tables.vehicles[route].person
    load = balance.loads[person]
    work, service = load.work + work - totals.travel - totals.service, load.service + service - totals.service
    update_excess(state, TTW, load.work, work)
    update_excess(state, STW, load.service, service)
    update_excess(state, TLV, totals.finish, finish)
    if balance.counts_shares:
        state.candidate.totals.excess[LMW] += _overwork_change(balance, person, load.work, work)
    load.work, load.service = work, service


@hooks.solution_completed.implement(Balance)
def solution_completed(balance: Balance, state: State) -> None:
    if not state.tracks.ranges:
        return
    if state.tracks.dispersions:
        update_dispersions(state, balance.loads, balance.moments, balance.by_work)
    _centre_bands(balance)
    for term in (TWR, SWR):
        half_ticks = 0
        for person in range(len(balance.loads)):
            half_ticks += _outside_band(balance, state, term, _amount(balance.loads[person], term))
        state.candidate.totals.excess[term] = (half_ticks + 1) // 2


@hooks.copy_changes.implement(Balance)
def copy_changes(balance: Balance, state: State, keep: bool) -> None:
    touched = state.scratch.touched
    source, destination = (balance.loads, balance.accepted_loads) if keep else (balance.accepted_loads, balance.loads)
    for index in range(touched.fill.size if state.tracks.workloads else 0):
        person = state.tables.vehicles[touched.members[index]].person
        destination[person] = source[person]
    if state.tracks.ranges:  # the next repair prices by the bands of the accepted solution
        _centre_bands(balance)
    if state.tracks.dispersions:
        take_moments(balance.loads, balance.moments)


@hooks.best_found.implement(Balance)
def best_found(balance: Balance, state: State) -> None:
    for rank in range(len(balance.by_share) if balance.counts_shares else 0):
        balance.best_by_share[rank] = balance.by_share[rank]


@hooks.measure_value.implement(Balance)
def measure_value(balance: Balance, state: State, term: int, rank: int) -> int:
    if term == TLV:
        latest = 0
        for route in range(len(state.candidate.routes)):
            latest = max(latest, state.candidate.routes[route].finish)
        return latest
    if term in (TTW, STW, TWR, SWR):
        least, largest = _extremes(balance, term)
        return largest - least if term in (TWR, SWR) else largest
    return _ranked_share(balance, state, rank) if term == LMW else NONE


@hooks.is_critical.implement(Balance)
def is_critical(balance: Balance, state: State, visit: int, route: int) -> bool:
    target, person = state.steering.target, state.tables.vehicles[route].person
    load = balance.loads[person]
    return (
        (state.candidate.routes[route].finish > target[TLV])
        | (load.work > target[TTW])
        | (load.service > target[STW])
        | (_overwork_change(balance, person, 0, load.work) > 0)
    )


@inlined
def _range_cost(balance: Balance, state: State, term: int, old: int, new: int) -> float:
    half_ticks = _outside_band(balance, state, term, new) - _outside_band(balance, state, term, old)
    return state.steering.price[term] * half_ticks / 2


@hooks.workload_cost.implement(Balance)
def workload_cost(balance: Balance, state: State, route: int, added_work: int, added_service: int) -> float:
    person, cost = state.tables.vehicles[route].person, 0.0
    work, service = balance.loads[person].work, balance.loads[person].service
    if added_work != 0:  # most callers pass a constant 0 for one of the two
        cost = price_of(state, TTW, work, work + added_work)
        if balance.counts_shares:
            cost += state.steering.price[LMW] * _overwork_change(balance, person, work, work + added_work)
        if state.tracks.ranges:
            cost += _range_cost(balance, state, TWR, work, work + added_work)
        if state.tracks.dispersions:
            cost += dispersion_cost(state, balance.moments, work, work + added_work)
    if added_service != 0:
        cost += price_of(state, STW, service, service + added_service)
        if state.tracks.ranges:
            cost += _range_cost(balance, state, SWR, service, service + added_service)
    return cost


@hooks.finish_cost.implement(Balance)
def finish_cost(balance: Balance, state: State, route: int, finish: int) -> float:
    return price_of(state, TLV, state.candidate.routes[route].finish, finish)
