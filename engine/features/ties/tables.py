"""From a problem's links, teams and places to their tables."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Records
from equiroute.operators.routing.tables import NEVER, NONE, Tables
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up
from equiroute.operators.routing.timing.network.tables import (
    ANY_VEHICLE,
    CHOICE,
    EDGE,
    OTHER_VEHICLE,
    ROOM,
    SAME_VEHICLE,
    SHARED_VEHICLE,
    Ties,
)
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.contradictions import joined_by
from equiroute.problems.model.measures import plain_measures
from equiroute.problems.model.problem import Link, Problem

VEHICLE_RULES = {None: ANY_VEHICLE, "same": SAME_VEHICLE, "different": OTHER_VEHICLE}


class _Bond(NamedTuple):
    first: int
    second: int
    least: int = -NEVER
    most: int = NEVER
    follows: bool = False
    vehicle: int = OTHER_VEHICLE
    shares_place: bool = False


def link_times(problem: Problem) -> list[float]:
    gaps = [abs(gap or 0) for link in problem.links for gap in (link.min_gap, link.max_gap)]
    return gaps + [time for visit in problem.visits for window in visit.place_windows.values() for time in window]


def with_ties(problem: Problem, tables: Tables, measures: Sequence[str]) -> Tables:
    visits, leads = tables.ties.visits, tables.ties.visits["lead"].tolist()
    if len(leads) > (num_visits := len(set(leads))):  # links name the first row of a visit for several people
        problem = replace(problem, visits=problem.visits[:num_visits])
    rows_of: dict[int, list[int]] = defaultdict(list)
    for row, lead in enumerate(leads):
        rows_of[lead].append(row)
    teams = _teams(problem, rows_of)
    for team in teams:
        visits["mate"][team] = np.roll(team, -1)
    bonds = list(_bonds(problem, rows_of, tables.scale))
    edges = _edges([*bonds, *_ride_bonds(problem, tables.scale)], visits)
    choices = _choices(problem, leads, tables)
    rooms, users = _rooms(problem, visits, choices)
    visits["is_tied"] = not tables.has.rides
    visits["is_tied"][[*users, *_timed_rows(problem, bonds, measures)]] = True
    visits["is_tied"] |= np.array([bool(problem.visits[lead].place_windows) for lead in leads], bool)
    ties = Ties(visits, edges, choices, rooms, users, max(map(len, teams), default=1))
    return tables._replace(ties=ties, has=tables.has._replace(rooms=len(rooms) > 0))


def _teams(problem: Problem, rows_of: dict[int, list[int]]) -> list[list[int]]:
    rides = (Link(ride.pickup, ride.delivery, all_or_none=True) for ride in problem.rides if problem.has_ties)
    groups = joined_by(replace(problem, links=(*problem.links, *rides)), lambda link: link.all_or_none)
    joined = {visit for group in groups for visit in group}
    groups += [[visit] for visit, rows in rows_of.items() if len(rows) > 1 and visit not in joined]
    return [[row for visit in group for row in rows_of[visit]] for group in groups]


def _bonds(problem: Problem, rows_of: dict[int, list[int]], scale: int) -> Iterator[_Bond]:
    """The people of one visit are alike, so one link's gaps and its one shared vehicle need only bind the first."""
    shared = Counter(end for link in problem.links if link.vehicle == "same" for end in (link.first, link.second))
    is_split = {name for name, count in shared.items() if count > 1 and problem.visit(name).people > 1}
    for rows in rows_of.values():
        for one, other in combinations(rows, 2):
            yield _Bond(one, other, 0, 0, shares_place=True)
    leasts = ticks_up([-math.inf if link.min_gap is None else link.min_gap for link in problem.links], scale)
    mosts = ticks_down([math.inf if link.max_gap is None else link.max_gap for link in problem.links], scale)
    for link, least, most in zip(problem.links, leasts.tolist(), mosts.tolist(), strict=True):
        first, second = problem.visit_index[link.first], problem.visit_index[link.second]
        is_shared = link.vehicle == "same" and not is_split.isdisjoint((link.first, link.second))
        rule = SHARED_VEHICLE if is_shared else VEHICLE_RULES[link.vehicle]
        yield _Bond(first, second, least, max(least, most), link.follows, rule)  # a gap may lie between ticks
        if rule in (OTHER_VEHICLE, SHARED_VEHICLE):
            pairs = product(rows_of[first], rows_of[second])
            yield from (_Bond(*pair, vehicle=rule) for pair in pairs if pair != (first, second))


def _ride_bonds(problem: Problem, scale: int) -> Iterator[_Bond]:
    """The route's line keeps the exact limit, so this one may round up."""
    for ride in problem.rides if problem.has_ties else ():
        duration, longest = problem.visit(ride.pickup).duration, ride.longest(problem.direct_minutes(ride))
        least, most = ticks_up([duration, duration + longest + TOLERANCE], scale).tolist()
        ends = problem.visit_index[ride.pickup], problem.visit_index[ride.delivery]
        yield _Bond(*ends, least, most, vehicle=SAME_VEHICLE)


def _timed_rows(problem: Problem, bonds: list[_Bond], measures: Sequence[str]) -> Iterator[int]:
    """The rows whose starts matter to others: by a link, or as `pwt` counts the waits between a client's visits."""
    for bond in bonds:
        yield from (bond.first, bond.second) if bond.follows or max(bond.least, -bond.most) > -NEVER else ()
    if "pwt" in plain_measures(measures):
        counts = Counter(visit.client for visit in problem.visits)
        yield from (row for row, visit in enumerate(problem.visits) if counts[visit.client] > 1)


def _edges(bonds: list[_Bond], visits: Records) -> Records:
    """Both directions of each bond, sorted by visit. This also sets each visit's range of edges."""
    edges = np.zeros(2 * len(bonds), EDGE)
    for number, (first, second, least, most, follows, *rules) in enumerate(bonds):
        edges[2 * number] = second, 2 * number + 1, least, follows, *rules
        edges[2 * number + 1] = first, 2 * number, -most, False, *rules
    owners = edges["other"][edges["twin"]]
    order = owners.argsort(kind="stable")
    edges["twin"] = order.argsort()[edges["twin"]]
    counts = np.bincount(owners, minlength=len(visits))
    visits["first_edge"], visits["end_edge"] = counts.cumsum() - counts, counts.cumsum()
    return edges[order]


def _choices(problem: Problem, leads: list[int], tables: Tables) -> Records:
    cheapest, further = list[tuple[int, ...]](), list[tuple[int, ...]]()
    for row, lead in enumerate(leads):
        places = problem.choices(problem.visits[lead])
        for rank, (place, cost) in enumerate(places):
            following = len(leads) + len(further) + (rank > 0) if rank + 1 < len(places) else NONE
            price, window = (
                round(cost * tables.cost_scale) * (row == lead),
                problem.visits[lead].place_windows.get(place),
            )
            ticks = (
                (int(ticks_up(window[0], tables.scale)), int(ticks_down(window[1], tables.scale)))
                if window
                else (0, NEVER)
            )
            choice = row, problem.place_index[place], NONE, following, price, ticks[0], max(ticks)
            (further if rank else cheapest).append(choice)
    return np.array([*cheapest, *further], CHOICE)


def _rooms(problem: Problem, visits: Records, choices: Records) -> tuple[Records, NDArray[np.int32]]:
    """The rooms that could overflow, and their users. This also sets the room of each visit and choice."""
    visits["client_room"] = NONE
    takes_room = [visit.duration > 0 for visit in problem.visits] + [False] * (len(visits) - len(problem.visits))
    at_place, of_client = defaultdict(list), defaultdict(list)
    for choice, (visit, place) in enumerate(choices[["visit", "place"]].tolist()):
        if takes_room[visit] and problem.places[place].capacity is not None:
            at_place[place, problem.visits[visit].calendar.days].append(choice)
    for index, visit in enumerate(problem.visits):
        if takes_room[index] and problem.client_by_id[visit.client].one_at_a_time:
            of_client[visit.client, visit.calendar.days].append(index)
    rooms, users = list[tuple[int, int, int]](), list[int]()
    groups = [(problem.places[place].capacity or 1, rows, choices["room"]) for (place, _), rows in at_place.items()]
    for capacity, rows, column in (*groups, *((1, rows, visits["client_room"]) for rows in of_client.values())):
        if len(rows) > capacity:
            column[rows] = len(rooms)
            rooms.append((capacity, len(users), len(users) + len(rows)))
            users += choices["visit"][rows].tolist()
    return np.array(rooms, ROOM), np.array(users, np.int32)
