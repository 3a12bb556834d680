"""Placing the jobs in some order, each where it is cheapest (after Christiaens and Vanden Berghe 2020)."""

import math

from equiroute.engine.features.days.edits import has_begun, place_bundle, place_row, worth_of
from equiroute.engine.features.days.measures import plan_score
from equiroute.engine.features.days.pricing import price_visit
from equiroute.engine.features.days.state import Calendars
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, log_uniform, uniform
from equiroute.operators.routing.destroy.clusters import draw_ventures
from equiroute.operators.routing.repair.chains import IDLE_RATE, draw_noise, leg_span, with_noise
from equiroute.operators.routing.repair.heuristics import THOROUGH_RATE, WILD_BLINK_RATE, WILD_RATE
from equiroute.operators.routing.repair.pool import take_least
from equiroute.operators.routing.score import PROHIBITIVE

ORDERS = ("random", "longest", "farthest", "nearest", "most_urgent")
SORTINGS = ("random", "travel", "service", "visits")  # Bonomi 2024, section 6.4: r1 to r4
RANDOM, LONGEST, FARTHEST, NEAREST, MOST_URGENT, LEAST_TRAVEL, LEAST_SERVICE, FEWEST_VISITS, CHAINED = range(9)
DEAREST = PROHIBITIVE / 2  # a price from here on stands for a broken rule


@inlined
def _first_visit(state: Calendars, job: int) -> int:
    """A row, which for a bundle is that of day 0."""
    return job if job >= 0 else state.tables.members[state.tables.bundles[~job].first_member]


@inlined
def _order_key(state: Calendars, job: int, order: int) -> float:
    data = state.routing.tables.visits[_first_visit(state, job)]
    stops = 1 if job >= 0 else state.tables.bundles[~job].num_stops
    if order == LONGEST:  # or heaviest
        return -float(stops * (data.demand if data.demand > 0 else data.duration))
    if order == MOST_URGENT:  # a stop that keeps its day has the least choice
        return -math.inf if job >= 0 and uniform(state.routing.rng) < 0.5 else float(data.closes - data.opens) / stops
    if order == LEAST_TRAVEL:
        return (
            0.0
            if job >= 0
            else state.routing.tables.scale * min(DEAREST, price_visit(state, _first_visit(state, job), DEAREST))
        )
    if order in (LEAST_SERVICE, FEWEST_VISITS):
        return float(stops * (data.duration if order == LEAST_SERVICE else 1))
    return 0.0 if order in (RANDOM, CHAINED) else float(-data.remoteness if order == FARTHEST else data.remoteness)


@kernel
def _bring_most_regretted(state: Calendars, first: int) -> None:
    """The job that would lose the most with its second best carer, or by staying out, gets the least key."""
    chosen, largest = first, -math.inf
    for index in range(first, state.desk.num_jobs):
        job, regret = state.jobs[index].visit, DEAREST
        if job < 0:
            least = min(DEAREST, price_visit(state, _first_visit(state, job), DEAREST))
            regret = min(state.desk.runner_up, worth_of(state, ~job)) - least
        if regret > largest or (regret == largest and state.jobs[index].key[0] < state.jobs[chosen].key[0]):
            chosen, largest = index, regret
    state.jobs[chosen].key[0] = -math.inf


@kernel
def _bring_nearest(state: Calendars, first: int, origin: int, noise: float) -> None:
    """The job with the shortest leg from this place, under noise, gets the least key."""
    routing, chosen, least = state.routing, first, math.inf
    for index in range(first, state.desk.num_jobs):
        span = leg_span(routing.tables, origin, _place_of(state, state.jobs[index].visit))
        remoteness = with_noise(routing.rng, span, noise)
        if remoteness < least:
            chosen, least = index, remoteness
    state.jobs[chosen].key[0] = -math.inf


@inlined
def _place_of(state: Calendars, job: int) -> int:
    return state.routing.tables.visits[_first_visit(state, job)].place + 0


@inlined
def _chain_origin(state: Calendars) -> int:
    """A vehicle's start, or the place of any visit."""
    tables, rng = state.routing.tables, state.routing.rng
    if state.desk.opens_routes:
        return tables.vehicles[below(rng, len(tables.vehicles))].start + 0
    return tables.visits[below(rng, len(state.tables.rules))].place + 0


@kernel
def _repair_as_chain(state: Calendars) -> bool:
    """Each job follows its nearest neighbour, as in `routing.chains`, but on the days of its cheapest calendar.

    The first jobs are inserted even if that breaks a rule, which the next may mend.
    """
    desk, rng = state.desk, state.routing.rng
    desk.opens_routes = uniform(rng) < IDLE_RATE
    place, noise, num_forced = _chain_origin(state), draw_noise(rng), log_uniform(rng, 2 * desk.num_jobs)
    for index in range(desk.num_jobs):
        _bring_nearest(state, index, place, noise)
        job = take_least(state.jobs, index, desk.num_jobs)
        must_fit = job >= 0 or has_begun(state, ~job)
        is_optional = not must_fit and state.tables.bundles[~job].is_optional
        bound = math.inf if index < num_forced else worth_of(state, ~job) if is_optional else DEAREST
        price = place_row(state, job, bound) if job >= 0 else place_bundle(state, ~job, bound)
        place, desk.opens_routes = _place_of(state, job), False
        if price == math.inf and must_fit:
            return False
    desk.opens_routes = False
    return True


@kernel
def repair_in_order(state: Calendars, order: int, by_regret: bool, threshold: float) -> bool:
    """False if a stop finds no place, or once the score cannot end under the threshold."""
    desk, aim, rng, pending = state.desk, state.card.aim, state.routing.rng, 0.0
    desk.blink_rate = WILD_BLINK_RATE if uniform(rng) < WILD_RATE else state.routing.scratch.work.blink_rate
    for index in range(desk.num_jobs):
        job = state.jobs[index].visit
        state.jobs[index].key[0] = _order_key(state, job, order) + uniform(rng)
        pending += worth_of(state, ~job) if job < 0 else 0.0
    if order == CHAINED:
        return _repair_as_chain(state)
    is_bounded = aim.prices_are_exact and uniform(rng) >= THOROUGH_RATE
    room = threshold - plan_score(state) + pending if is_bounded else math.inf
    ventures = draw_ventures(state.routing.scratch.chaining, rng, desk.num_jobs)
    for index in range(desk.num_jobs):
        if by_regret:
            _bring_most_regretted(state, index)
        job = take_least(state.jobs, index, desk.num_jobs)
        bound, worth = min(room, DEAREST), worth_of(state, ~job) if job < 0 else 0.0
        is_optional = job < 0 and state.tables.bundles[~job].is_optional and not has_begun(state, ~job)
        if is_optional and ventures == 0:  # a prize seldom pays for a trip alone, so the first come at any price
            bound = min(bound, worth)
        price = place_row(state, job, bound) if job >= 0 else place_bundle(state, ~job, bound)
        if price == math.inf and (job >= 0 or has_begun(state, ~job)):
            return False
        ventures -= is_optional and price < math.inf and ventures > 0
        room -= worth if price == math.inf else price
        if room < 0:
            return False
    return True
