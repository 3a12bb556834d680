"""Inserting what was removed in some order, each where it is cheapest (after Christiaens and Vanden Berghe 2020).

A job is a lead's row that keeps its day, or the complement of a bundle that chooses its days.
"""

import math

from equiroute.engine.features.days.edits import DEAREST, insert_bundle, insert_row, remove_request
from equiroute.engine.features.days.measures import count_daily_vehicles, recount_bundle, worth_of
from equiroute.engine.features.days.pricing import has_wishes, price_calendar
from equiroute.engine.features.days.state import (
    bundle_of,
    calendars_of,
    day_of,
    first_lead,
    lead_of,
    next_row,
    num_rows,
    row_on,
    tables_of,
)
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.destroy.clusters import draw_ventures
from equiroute.operators.routing.repair.heuristics import (
    FARTHEST,
    LONGEST,
    MOST_URGENT,
    ORDERS,
    RANDOM,
    THOROUGH_RATE,
    WILD_BLINK_RATE,
    WILD_RATE,
    shortfall_price,
)
from equiroute.operators.routing.repair.pool import take_least
from equiroute.operators.routing.score import smooth_score, weighted_sum_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import UNSERVED

SORTINGS = ("random", "travel", "service", "visits")  # Bonomi 2024, section 6.4: r1 to r4
LEAST_TRAVEL, LEAST_SERVICE, FEWEST_VISITS = range(len(ORDERS), len(ORDERS) + 3)


@kernel
def mark_due_rows(state: State) -> None:
    """The pooled rows that keep their days. The rest of their requests leaves the routes as well."""
    for index in range(state.scratch.work.num_pooled):
        row = state.scratch.pool[index].visit
        if not calendars_of(state).removed.holds[bundle_of(state, row)]:
            remove_request(state, row)
            calendars_of(state).is_due[row_on(state, lead_of(state, row), day_of(state, row))] = True


@inlined
def _is_complete(state: State, row: int) -> bool:
    """Whether all of the request is on routes, as it can be after chains."""
    for _ in range(num_rows(state, row)):
        if state.candidate.slots[row].route == NONE:
            return False
        row = next_row(state, row)
    return True


@inlined
def add_job(state: State, job: int) -> None:
    calendars_of(state).jobs[calendars_of(state).work.num_jobs].visit = job
    calendars_of(state).work.num_jobs += 1


@kernel
def list_jobs(state: State) -> None:
    calendars = calendars_of(state)
    calendars.work.num_jobs = 0
    for index in range(calendars.removed.fill.size):
        if not calendars.status[calendars.removed.members[index]].has_days:
            add_job(state, ~calendars.removed.members[index])
    for index in range(state.scratch.work.num_pooled):
        row = state.scratch.pool[index].visit
        if calendars.is_due[row] and not _is_complete(state, row):
            add_job(state, row)
        calendars.is_due[row] = False


@inlined
def _order_key(state: State, job: int, order: int) -> float:
    row = job if job >= 0 else first_lead(state, ~job)
    data, stops = state.tables.visits[row], 1 if job >= 0 else tables_of(state).bundles[~job].num_stops
    if order == LONGEST:  # or heaviest
        return -float(stops * (data.demand if data.demand > 0 else data.duration))
    if order == MOST_URGENT:  # a stop that keeps its day has the least choice
        return -math.inf if job >= 0 and uniform(state.rng) < 0.5 else float(data.closes - data.opens) / stops
    if order == LEAST_TRAVEL:
        return 0.0 if job >= 0 else state.tables.scale * min(DEAREST, price_calendar(state, row, DEAREST))
    if order in (LEAST_SERVICE, FEWEST_VISITS):
        return float(stops * (data.duration if order == LEAST_SERVICE else 1))
    return 0.0 if order == RANDOM else float(-data.remoteness if order == FARTHEST else data.remoteness)


@inlined
def _may_stay_out(state: State, job: int) -> bool:
    """A bundle may, unless it has begun."""
    return job < 0 and calendars_of(state).status[~job].is_out


@inlined
def _num_required(state: State, job: int) -> int:
    """The visits that count as unserved until the job is inserted."""
    return tables_of(state).bundles[~job].num_required if _may_stay_out(state, job) else 0


@kernel
def _prefer_most_regretted(state: State, first: int) -> None:
    """The job that would lose the most with its second best carer, or by staying out, gets the least key."""
    jobs, chosen, largest = calendars_of(state).jobs, first, -math.inf
    for index in range(first, calendars_of(state).work.num_jobs):
        job, regret = jobs[index].visit, DEAREST
        if job < 0:
            least = min(DEAREST, price_calendar(state, first_lead(state, ~job), DEAREST))
            loss = DEAREST if _num_required(state, job) else worth_of(state, ~job)
            regret = min(calendars_of(state).work.runner_up, loss) - least
        if regret > largest or (regret == largest and jobs[index].key[0] < jobs[chosen].key[0]):
            chosen, largest = index, regret
    jobs[chosen].key[0] = -math.inf


@inlined
def _can_stop_early(state: State) -> bool:
    """Whether the score of a partial solution, less the worth of what is still to come, bounds the final score."""
    tracks = state.tracks
    may_fall = tracks.by_trial or tracks.timing or tracks.ranges or has_wishes(state)
    return not may_fall and state.steering.num_raw_levels == 0 and uniform(state.rng) >= THOROUGH_RATE


@kernel
def insert_jobs(state: State, order: int, by_regret: bool, threshold: float) -> bool:
    """False if a job that must be inserted finds no place, or once the score cannot end under the threshold."""
    calendars, work, jobs, rng = calendars_of(state), calendars_of(state).work, calendars_of(state).jobs, state.rng
    work.blink_rate = WILD_BLINK_RATE if uniform(rng) < WILD_RATE else state.scratch.work.blink_rate
    pending, num_out = 0.0, state.candidate.totals.excess[UNSERVED]  # of those yet to be tried; of the others
    for index in range(work.num_jobs):
        job = jobs[index].visit
        jobs[index].key[0] = _order_key(state, job, order) + uniform(rng)
        pending += worth_of(state, ~job) if job < 0 else 0.0
        num_out -= _num_required(state, job)
    for index in range(calendars.removed.fill.size):
        bundle = calendars.removed.members[index]
        threshold = math.inf if calendars.status[bundle].has_days else threshold  # its delay may yet fall
    threshold = threshold if _can_stop_early(state) else math.inf
    ventures = draw_ventures(state.scratch.chaining, rng, work.num_jobs) if tables_of(state).has_optional else 0
    count_daily_vehicles(state)
    for index in range(work.num_jobs):
        room = threshold - (smooth_score(state) + weighted_sum_score(state) - pending) - shortfall_price(state, num_out)
        if room < 0:
            return False
        if by_regret:
            _prefer_most_regretted(state, index)
        job = take_least(jobs, index, work.num_jobs)
        may_stay_out, required = _may_stay_out(state, job), _num_required(state, job)
        worth, is_optional = worth_of(state, ~job) if job < 0 else 0.0, may_stay_out and required == 0
        bound = min(room, DEAREST) if state.steering.prices_are_exact else DEAREST
        if is_optional and ventures == 0:  # a prize seldom pays for a trip alone, so the first come at any price
            bound = min(bound, worth)
        price = insert_row(state, job, bound) if job >= 0 else insert_bundle(state, ~job, bound)
        if work.is_broken or (price == math.inf and not may_stay_out):
            return False
        ventures -= is_optional and price < math.inf and ventures > 0
        num_out += required if price == math.inf else 0
        pending -= worth
    for index in range(calendars.removed.fill.size):
        if calendars.status[calendars.removed.members[index]].has_days:
            recount_bundle(state, calendars.removed.members[index])
    count_daily_vehicles(state)
    return True
