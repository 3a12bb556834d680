"""From the calendars of a problem to their tables."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.features.days.tables import BUNDLE, OPTION, ROW, RULE, SPAN, CalendarTables
from equiroute.engine.features.days.unrolling import unrolled_tables
from equiroute.operators.chain import Chain
from equiroute.operators.jit import Records
from equiroute.operators.routing.tables import NEVER, NONE, Tables, frozen
from equiroute.problems.model.calendars import last_first_day, options_of
from equiroute.problems.model.contradictions import inseparable
from equiroute.problems.model.daily import every_day
from equiroute.problems.model.declaration import OverDays
from equiroute.problems.model.measures import plain_measures
from equiroute.problems.model.problem import Problem, Visit
from equiroute.problems.model.registry import EVERY_MEASURE


def _first_of_groups(problem: Problem, whole_clients: bool) -> NDArray[np.int64]:
    """By visit: the first of those from which it is inseparable."""
    firsts = np.arange(len(problem.visits))
    for group in inseparable(problem, whole_clients):
        firsts[group] = min(group)
    return firsts


def _members(firsts: Iterable[int]) -> dict[int, list[int]]:
    members = defaultdict(list)
    for element, first in enumerate(firsts):
        members[first].append(element)
    return members


def tabulate_days(
    problem: Problem,
    daily: Problem,
    open_days: Sequence[Collection[int]],
    impossible: Collection[int],
    measures: Sequence[str],
) -> Tables:
    """Those of the unrolled problem `daily`, with the calendars as a feature. `open_days` are by visit."""
    leads = _first_of_groups(problem, whole_clients=False)
    tables = unrolled_tables(problem, daily, _closed_days(problem, leads, open_days, impossible), measures)
    calendars = _calendars(problem, tables, leads, impossible, measures)
    num_impossible = int(calendars.bundles["num_required"][calendars.bundles["is_impossible"]].sum())
    return frozen(tables._replace(features=Chain(calendars, tables.features), num_impossible=num_impossible))


def _closed_days(
    problem: Problem, leads: NDArray[np.int64], open_days: Sequence[Collection[int]], impossible: Iterable[int]
) -> NDArray[np.bool_]:
    """[day, visit]. A day that is closed to one visit of a request is closed to all."""
    is_closed = np.zeros((len(problem.visits), problem.days or 0), bool)
    is_closed[leads[list(impossible)]] = True
    for lead, days in zip(leads, open_days, strict=True):
        is_closed[lead] |= [day not in days for day in every_day(problem)]
    return is_closed[leads].T


def _calendars(
    problem: Problem, routing: Tables, leads: NDArray[np.int64], impossible: Collection[int], measures: Sequence[str]
) -> CalendarTables:
    days = problem.days or 0
    rules, options, spans = _rules(problem)
    rules["most_routes"] = _most_routes(problem, leads)
    linked = _links(problem, leads, rules)
    bundles, bundled = _bundles(problem, routing, leads, rules, impossible)
    route_of = np.full((days, len(problem.vehicles)), NONE, np.int64)
    route_of[routing.vehicles["day"], routing.vehicles["person"]] = np.arange(len(routing.vehicles))
    by_person = (
        EVERY_MEASURE[name].over_days is OverDays.BY_PERSON or name == "nac" for name in plain_measures(measures)
    )
    counts_carers, depots = any(client.max_carers for client in problem.clients), np.unique(routing.vehicles["start"])
    keeps_depot = np.array([client.one_depot and len(depots) > 1 for client in problem.clients], bool)
    return CalendarTables(
        rows=_rows(problem, routing, leads),
        rules=rules,
        options=options,
        spans=spans,
        bundles=bundles,
        leads=bundled,
        linked=linked,
        max_carers=np.array([client.max_carers or NEVER for client in problem.clients], np.int64),
        keeps_depot=keeps_depot,
        depots=depots.astype(np.int64),
        route_of=route_of,
        days=days,
        today=(problem.earlier.today or 1) - 1 if problem.earlier else 0,
        has_optional=bool((bundles["num_required"] == 0).any()),
        limits_carers=counts_carers or bool(keeps_depot.any()),
        tells_people_apart=counts_carers or any(by_person),
    )


def _rows(problem: Problem, routing: Tables, leads: NDArray[np.int64]) -> Records:
    size, rows = len(problem.visits), np.zeros(len(routing.visits), ROW)
    rows["lead"], rows["next"] = leads[routing.ties.visits["lead"] % max(1, size)], range(len(rows))
    rows["count"] = 1
    lead_rows = routing.visits["day"].astype(np.int64) * size + rows["lead"]
    for lead_row, members in _members(lead_rows.tolist()).items():
        if len(members) > 1:
            rows["next"][members], rows["count"][members] = [*members[1:], lead_row], len(members)
    for visit, lead in zip(problem.visits, leads, strict=True):
        if visit.calendar.delay_cost:
            delays = [round(visit.calendar.delay(day) * routing.cost_scale) for day in every_day(problem)]
            rows["delay"][lead : size * len(delays) : size] += delays
    return rows


def _rules(problem: Problem) -> tuple[Records, Records, Records]:
    days, rules = problem.days or 0, np.zeros(len(problem.visits), RULE)
    options, spans = list[tuple[int, int]](), list[tuple[int, int]]()
    for rule, calendar in zip(rules, (visit.calendar for visit in problem.visits), strict=True):
        rule["first_option"] = len(options)
        for option in options_of(calendar, days):
            options.append((len(spans), len(spans) + len(option)))
            spans += [(first - 1, last - 1) for first, last in option]
        rule["end_option"], rule["first_by"] = len(options), last_first_day(calendar, days) - 1
        rule["min_gap"], rule["max_gap"] = calendar.min_gap, calendar.max_gap or days
        rule["is_once"] = calendar.is_once or {len(pattern) for pattern in calendar.patterns} == {1}
    return rules, np.array(options, OPTION), np.array(spans, SPAN)


def _most_routes(problem: Problem, leads: NDArray[np.int64]) -> NDArray[np.int64]:
    """A route for each person of each visit, but one for both ends of a ride."""
    counts = np.zeros(len(leads), np.int64)
    np.add.at(counts, leads, [visit.people for visit in problem.visits])
    np.subtract.at(counts, leads[[problem.visit_index[ride.pickup] for ride in problem.rides]], 1)
    return counts


def _links(problem: Problem, leads: NDArray[np.int64], rules: Records) -> NDArray[np.int64]:
    """The linked leads. Each rule is told where its links are."""
    pairs = {tuple(leads[problem.visit_index[end]] for end in (link.first, link.second)) for link in problem.links}
    both_ways = sorted({way for one, other in pairs if one != other for way in ((one, other), (other, one))})
    owners, linked = np.array(both_ways, np.int64).reshape(-1, 2).T
    rules["first_link"] = owners.searchsorted(np.arange(len(rules)), "left")
    rules["end_link"] = owners.searchsorted(np.arange(len(rules)), "right")
    return linked.copy()


def _bundles(
    problem: Problem, routing: Tables, leads: NDArray[np.int64], rules: Records, impossible: Collection[int]
) -> tuple[Records, NDArray[np.int64]]:
    """With their leads. Each rule is told its bundle."""
    clients = [problem.client_by_id[visit.client] for visit in problem.visits]
    groups = _members(_first_of_groups(problem, whole_clients=True).tolist()).values()
    bundles, bundled = np.zeros(len(groups), BUNDLE), list[int]()
    for number, (bundle, members) in enumerate(zip(bundles, groups, strict=True)):
        visits = [problem.visits[index] for index in members]
        served = dict.fromkeys(clients[index] for index in members)
        stops = [_fewest_stops(visit, problem.days or 0) for visit in visits]
        prize = sum(visit.prize or 0 for visit in visits) + sum(client.prize or 0 for client in served)
        rules["bundle"][members], bundle["first_lead"] = number, len(bundled)
        bundled += [index for index in members if leads[index] == index]
        bundle["end_lead"], bundle["prize"] = len(bundled), round(prize * routing.cost_scale)
        bundle["num_required"] = sum(map(problem.is_required, visits))
        bundle["is_impossible"] = any(index in impossible for index in members)
        has_choice = any(client.max_carers or client.one_depot for client in served) or any(
            map(_has_choice_of_days, visits)
        )
        bundle["has_choice"] = has_choice or bundle["num_required"] == 0
        bundle["num_stops"], bundle["service"] = sum(stops), routing.visits["duration"][members] @ stops
    return bundles, np.array(bundled, np.int64)


def _fewest_stops(visit: Visit, days: int) -> int:
    calendar = visit.calendar
    if calendar.is_variable:
        return max(1, days // (calendar.max_gap or days))
    return min(map(len, calendar.patterns), default=calendar.times or 1)


def _has_choice_of_days(visit: Visit) -> bool:
    return len(visit.calendar.patterns) != 1 or visit.calendar.leeway > 0
