"""From a problem's rides to their tables."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.features.rides.pruning import MOST_PRUNED, tighten, usable_arcs
from equiroute.operators.jit import Records
from equiroute.operators.routing.tables import NEVER, Tables
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up, whole_scale
from equiroute.operators.routing.timing.line.tables import END
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.declaration import DependsOn
from equiroute.problems.model.measures import SERVICE_WEIGHTS, parts_of, plain_measures
from equiroute.problems.model.problem import ANY_TIME, SEAT_RULES, Problem, Vehicle
from equiroute.problems.model.registry import EVERY_MEASURE
from equiroute.problems.model.routes import SAME_TIME

HEAVIEST = 10**6  # weight of a ride in a schedule
RIDE_SUMS = ("mean_ride", "excess_ride", "passenger_waiting", "service_cost")
IDLE_TIMES = (*RIDE_SUMS, "max_ride", "waiting_aboard", "duration")
LATENESS = ("tta", "lst", "mta")
TRAVEL = ("ttt", "distance", "cost", "ttw")


def ride_times(problem: Problem) -> list[float]:
    return [time or 0 for ride in problem.rides for time in (ride.max_ride, ride.max_excess)]


def with_rides(problem: Problem, tables: Tables, measures: Sequence[str]) -> Tables:
    """This also tightens the visits' windows. The measures, in their order, decide how routes are scheduled."""
    if not tables.has.rides:
        return tables
    visits, rules, scale, names = tables.visits, tables.rides.rules, tables.scale, plain_measures(measures)
    ends = _ends(problem, visits, scale)
    _set_weights(ends, measures)
    _set_wishes(problem, ends, visits, names, scale)
    changes, fixed, limits = _loads(problem, [problem.vehicles[kind[0]] for kind in problem.fleet], ends)
    rules["num_rides"] = ((ends["boards"] > 0) & ~visits["is_impossible"]).sum()
    rules["has_fixed_loads"] = fixed.any()
    rules["has_wishes"] = ends["wanted"].any() or (ends["due"] < NEVER).any()
    rules["evens_rides"] = _comes_first(names, ("max_ride",), RIDE_SUMS)
    rules["minds_finish"] = _comes_first(names, ("tlv",), IDLE_TIMES)
    rules["punctual_handover"] = _comes_first(names, (*LATENESS, "tlv"), TRAVEL)
    has_time_costs = "cost" in names and tables.has.time_costs
    rules["gains_from_waits"] = has_time_costs or not {*IDLE_TIMES, "changes"}.isdisjoint(names)
    rules["is_metric"] = is_metric = tables.shortcut <= visits["duration"].min(initial=NEVER)
    tighten(visits, ends, is_metric)
    rides = tables.rides._replace(ends=ends, changes=changes, fixed=fixed, limits=limits)
    if is_metric and problem.rides and len(visits) <= MOST_PRUNED and not tables.has.choices:
        legs = ticks_up(problem.times(visits["place"][:, None], visits["place"]), scale)
        rides = rides._replace(usable=usable_arcs(visits, rides, legs))
    return tables._replace(rides=rides)


def _ends(problem: Problem, visits: Records, scale: int) -> Records:
    ends = np.zeros(len(visits), END)
    ends["partner"] = ends["lead"] = range(len(visits))
    ends["longest"] = NEVER
    for ride in problem.rides:
        both = [problem.visit_index[ride.pickup], problem.visit_index[ride.delivery]]
        direct = problem.direct_minutes(ride)
        longest = problem.visits[both[0]].duration + ride.longest(direct)
        # Legs round up, so a limit of just the direct trip needs the checker's tolerance.
        straight = min(visits["duration"][both[0]] + ticks_up(direct, scale), ticks_down(longest + TOLERANCE, scale))
        ends["partner"][both], ends["lead"][both], ends["boards"][both] = both[::-1], both[0], (1, -1)
        ends["longest"][both], ends["direct"][both] = max(ticks_down(longest, scale), straight), ticks_up(direct, scale)
        ends["people"][both], ends["is_attended"][both] = ride.people, ride.attendant
    return ends


def _comes_first(names: Sequence[str], these: Sequence[str], those: Sequence[str]) -> bool:
    return next((name in these for name in names if name in (*these, *those)), False)


def _set_weights(ends: Records, measures: Sequence[str]) -> None:
    """Weigh the rides by the first measure that depends on who waits; without one, by the sum of the rides."""
    parts = Counter(
        next((parts for parts in map(parts_of, measures) if set(parts) & set(RIDE_SUMS)), {"excess_ride": 1})
    )
    each = parts["mean_ride"] / max(1, (ends["boards"] > 0).sum()) + parts["excess_ride"]
    each += SERVICE_WEIGHTS["excess_ride"] * parts["service_cost"]
    per_person = parts["passenger_waiting"] + SERVICE_WEIGHTS["passenger_waiting"] * parts["service_cost"]
    weights = each + per_person * ends["people"]
    ends["weight"] = np.ceil(weights * HEAVIEST / (weights.max(initial=0) or 1))


def _set_wishes(problem: Problem, ends: Records, visits: Records, names: Sequence[str], scale: int) -> None:
    ends["due"] = visits["deadline"] if _comes_first(names, LATENESS, IDLE_TIMES) else NEVER
    inputs = (DependsOn.STARTS, DependsOn.ROUTE)
    of_starts = [name for name in names if EVERY_MEASURE[name].depends_on in inputs and name not in LATENESS]
    if _comes_first(names, of_starts, IDLE_TIMES):  # they have no deadline up to which a delay is free
        ends["due"] = 0
    if _comes_first(names, ("vtw",), IDLE_TIMES):
        windows = [problem.client_by_id[visit.client].preferred_window or ANY_TIME for visit in problem.visits]
        opens, closes = ticks_down(np.reshape(windows, (-1, 2)), scale).T
        ends["wanted"], ends["due"] = opens, np.minimum(ends["due"], closes)
    if "changes" in names and problem.earlier:
        for index, visit in enumerate(problem.visits):
            if booking := problem.earlier.bookings.get(visit.id):
                ends["wanted"][index] = ticks_up(max(0, booking.start - SAME_TIME), scale)
                ends["due"][index] = min(ends["due"][index], ticks_down(booking.start + SAME_TIME, scale))


def _loads(problem: Problem, models: list[Vehicle], ends: Records) -> tuple[NDArray[np.int64], ...]:
    """Changes, fixed loads and limits. A row that cannot bind, or that repeats another, is dropped."""
    pickups = [problem.visit_index[ride.pickup] for ride in problem.rides]
    rows: list[tuple[Sequence[float], ...]] = []
    for kinds in SEAT_RULES:
        people = [sum(ride.seats.get(kind, 0) for kind in kinds) for ride in problem.rides]
        seats = [sum(model.seats.get(kind, 0) for kind in kinds) if model.seats else math.inf for model in models]
        rows.append((people, [0.0] * len(ends), seats))
    for dimension in range(max((len(model.capacity) for model in models), default=0)):
        rows.append(
            (
                [ride.load[dimension] if ride.load else 0 for ride in problem.rides],
                [visit.demand[dimension] if visit.demand else 0 for visit in problem.visits],
                [model.capacity[dimension] if model.capacity else math.inf for model in models],
            )
        )
    kept: dict[bytes, NDArray[np.int64]] = {}
    for number, (needs, fixed, limits) in enumerate(rows):
        scale, changes = whole_scale((needs, fixed, limits), 1), np.zeros(len(ends), np.int64)
        changes[pickups], changes[ends["partner"][pickups]] = ticks_up(needs, scale), -ticks_up(needs, scale)
        if sum(needs) + sum(fixed) > min(limits, default=math.inf) or (number == 0 and ends["is_attended"].any()):
            row = np.concatenate([changes, ticks_up(fixed, scale), ticks_down(limits, scale)])
            kept.setdefault(row.tobytes(), row)
    table = np.array(list(kept.values()), np.int64).reshape(len(kept), 2 * len(ends) + len(models)).T
    return tuple(part.copy() for part in np.split(table, [len(ends), 2 * len(ends)]))
