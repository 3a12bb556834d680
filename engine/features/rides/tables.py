"""From a problem's rides and duties to their tables."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.features.rides.pruning import MOST_PRUNED, tighten, usable_arcs
from equiroute.operators.jit import Records
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up, whole_scale
from equiroute.operators.routing.timing.line.tables import DUTY, END, RULES, Rides
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.measures import SERVICE_WEIGHTS, parts_of, plain_measures
from equiroute.problems.model.problem import ANY_TIME, SEAT_RULES, Crew, Problem, Vehicle
from equiroute.problems.model.routes import SAME_TIME

HEAVIEST = 10**6  # weight of a ride in a schedule
RIDE_SUMS = ("mean_ride", "excess_ride", "passenger_waiting", "service_cost")
IDLE_TIMES = (*RIDE_SUMS, "max_ride", "waiting_aboard", "duration")


def ride_times(problem: Problem) -> list[float]:
    """Those that the scale of the ticks must make whole."""
    times = [time or 0 for ride in problem.rides for time in (ride.max_ride, ride.max_excess)]
    times += [vehicle.latest_departure or 0 for vehicle in problem.vehicles]
    for rest in {vehicle.rest for vehicle in problem.vehicles if vehicle.rest}:
        times += [rest.duration, rest.after or 0, rest.longer_than or 0, *(rest.window or ())]
    return times + list(problem.crew.handover.window if problem.crew and problem.crew.handover else ())


def needs_lines(problem: Problem) -> bool:
    """Whether its routes are scheduled as lines. The network alone can give breaks, if routes may wait for them."""
    if not problem.has_ties or not problem.waits_on_the_way:
        return problem.has_rides_or_duties
    return bool(problem.rides or problem.crew) or any(model.latest_departure is not None for model in problem.vehicles)


def tabulate_rides(
    problem: Problem, models: list[Vehicle], visits: Records, measures: Sequence[str], scale: int, shortcut: int
) -> Rides:
    """This also tightens the windows of `visits`. The measures, in their order, decide how routes are scheduled."""
    if not needs_lines(problem):
        none, duties = np.zeros((0, 0), np.int64), _duties(models if problem.has_rides_or_duties else [], scale)
        return Rides(np.zeros(1, RULES), np.zeros(0, END), duties, none, none, none, np.zeros((0, 0), bool))
    ends, names = _ends(problem, visits, scale), plain_measures(measures)
    _set_weights(ends, measures)
    _set_wishes(problem, ends, visits, names, scale)
    rules, (changes, fixed, limits) = _rules(problem, ends, scale), _loads(problem, models, ends)
    rules["num_rides"] = ((ends["boards"] > 0) & ~visits["is_impossible"]).sum()
    rules["has_fixed_loads"] = fixed.any()
    rules["evens_rides"] = _comes_first(names, ("max_ride",), RIDE_SUMS)
    rules["minds_finish"] = _comes_first(names, ("tlv",), IDLE_TIMES)
    has_time_costs = "cost" in names and any(model.time_cost for model in models)
    rules["gains_from_waits"] = has_time_costs or not {*IDLE_TIMES, "changes"}.isdisjoint(names)
    rules["is_metric"] = is_metric = shortcut <= visits["duration"].min(initial=NEVER)
    tighten(visits, ends, is_metric)
    rides = Rides(rules, ends, _duties(models, scale), changes, fixed, limits, np.zeros((0, 0), bool))
    has_choices = any(len(visit.places) > 1 for visit in problem.visits)
    if has_choices or not (is_metric and problem.rides and len(visits) <= MOST_PRUNED):
        return rides
    legs = ticks_up(problem.times(visits["place"][:, None], visits["place"]), scale)
    return rides._replace(usable=usable_arcs(visits, rides, legs))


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
    """By the first measure that depends on who waits; without one, by the sum of the rides."""
    parts = Counter(next((own for own in map(parts_of, measures) if set(own) & set(RIDE_SUMS)), {"excess_ride": 1}))
    each = parts["mean_ride"] / max(1, (ends["boards"] > 0).sum()) + parts["excess_ride"]
    each += SERVICE_WEIGHTS["excess_ride"] * parts["service_cost"]
    per_person = parts["passenger_waiting"] + SERVICE_WEIGHTS["passenger_waiting"] * parts["service_cost"]
    weights = each + per_person * ends["people"]
    ends["weight"] = np.ceil(weights * HEAVIEST / (weights.max(initial=0) or 1))


def _set_wishes(problem: Problem, ends: Records, visits: Records, names: Sequence[str], scale: int) -> None:
    ends["due"] = visits["deadline"] if _comes_first(names, ("tta", "lst", "mta"), IDLE_TIMES) else NEVER
    if _comes_first(names, ("vtw",), IDLE_TIMES):
        windows = [problem.client_by_id[visit.client].preferred_window or ANY_TIME for visit in problem.visits]
        opens, closes = ticks_down(np.reshape(windows, (-1, 2)), scale).T
        ends["wanted"], ends["due"] = opens, np.minimum(ends["due"], closes)
    if "changes" in names and problem.earlier:
        for index, visit in enumerate(problem.visits):
            if booking := problem.earlier.bookings.get(visit.id):
                ends["wanted"][index] = ticks_up(max(0, booking.start - SAME_TIME), scale)
                ends["due"][index] = min(ends["due"][index], ticks_down(booking.start + SAME_TIME, scale))


def _rules(problem: Problem, ends: Records, scale: int) -> Records:
    rules, crew = np.zeros(1, RULES), problem.crew or Crew(len(problem.vehicles))
    rules["drivers"], rules["staff"] = crew.drivers, crew.drivers + crew.attendants
    if crew.handover:
        opens, closes = ticks_up(crew.handover.window[0], scale), ticks_down(crew.handover.window[1], scale)
        rules["handover_opens"], rules["handover_closes"] = min(opens, closes), closes
        rules["handover_place"] = problem.place_index[crew.handover.place]
    rules["has_attendants"] = ends["is_attended"].any()
    rules["has_pauses"] = rules["has_attendants"] | any(vehicle.rest for vehicle in problem.vehicles)
    rules["has_wishes"] = ends["wanted"].any() or (ends["due"] < NEVER).any()
    rules["spares_staff"] = rules["staff"] < 3 * min(crew.drivers, len(problem.vehicles))
    return rules


def _duties(models: list[Vehicle], scale: int) -> Records:
    def limit(minutes: float | None) -> int:
        return NEVER if minutes is None else int(ticks_down(minutes, scale))

    duties = np.zeros(len(models), DUTY)
    for duty, model in zip(duties, models, strict=True):
        duty["latest_departure"] = max(limit(model.latest_departure), int(ticks_up(model.shift[0], scale)))
        if rest := model.rest:
            opens, closes = rest.window or ANY_TIME
            duty["has_break"], duty["must_be_empty"], duty["stretch"] = True, rest.empty, limit(rest.after)
            duty["opens"], duty["closes"] = min(int(ticks_up(opens, scale)), limit(closes)), limit(closes)
            duty["duration"] = ticks_up(rest.duration, scale)
            duty["longest_without"] = NONE if rest.longest_without is None else limit(rest.longest_without)
    return duties


def _loads(problem: Problem, models: list[Vehicle], ends: Records) -> tuple[NDArray[np.int64], ...]:
    """Changes, fixed loads and limits. A row that cannot bind, or that repeats another, is dropped."""
    pickups = [problem.visit_index[ride.pickup] for ride in problem.rides]
    rows: list[tuple[Sequence[float], ...]] = []
    for kinds in SEAT_RULES:
        people = [sum(ride.seats.get(kind, 0) for kind in kinds) for ride in problem.rides]
        seats = [sum(own.seats.get(kind, 0) for kind in kinds) if own.seats else math.inf for own in models]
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
