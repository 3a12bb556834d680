"""Rooms, and clients who have one visit at a time, as rows of the MIP.

A room's berths are handed on from visit to visit, as the resource flows of Artigues, Michelon and Reusser (2003).
Time stays continuous, and only visits whose windows leave their order open need a binary column.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, permutations

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Terms, scaled
from equiroute.engine.exact.routing.model import RoutingModel
from equiroute.operators.routing.tables import NONE

Users = dict[int, Terms]  # 1 if the visit takes a berth


def add_rooms(model: RoutingModel) -> None:
    for capacity, users in _rooms(model):
        for rivals in _crowds(model, users, capacity):
            if capacity == 1:
                _take_turns(model, rivals)
            else:
                _hand_on(model, rivals, capacity)


def keep_turns(model: RoutingModel, code: NDArray[np.int64]) -> None:
    """Instead, for a model on one solution's legs: each berth keeps its order of visits, which needs no binaries."""
    ends = code[:, 2] + model.tables.visits["duration"]
    for capacity, users in _rooms(model):
        last: list[int] = []
        for visit in sorted(users, key=lambda visit: code[visit, 2]):
            if len(last) == capacity:
                last.remove(previous := min(last, key=ends.__getitem__))
                model.at_least(model.start[visit], model.end(previous))
            last.append(visit)


def _rooms(model: RoutingModel) -> Iterator[tuple[int, Users]]:
    ties = model.tables.ties
    users: dict[int, Users] = defaultdict(dict)
    for visit, place, room in ties.choices[["visit", "place", "room"]].tolist():
        if room != NONE and place in model.at.get(visit, ()):
            users[room][visit] = model.at[visit][place]
    for visit in model.visits:
        if (room := int(ties.visits["client_room"][visit])) != NONE:
            users[room][visit] = [(model.served[visit], 1)]
    for room, room_users in users.items():
        yield int(ties.rooms["capacity"][room]), room_users


def _crowds(model: RoutingModel, users: Users, capacity: int) -> Iterator[Users]:
    """The groups that cannot meet each other, but for those that can never overflow."""
    changes = [(model.earliest[visit], 1, visit) for visit in users]
    changes += [(model.latest[visit] + model.duration[visit], -1, visit) for visit in users]
    group, present, most = [], 0, 0
    for _, step, visit in sorted(changes):
        group += [visit] * (step > 0)
        present += step
        most = max(most, present)
        if present == 0:
            if most > capacity:
                yield {visit: users[visit] for visit in group}
            group, most = [], 0


def _ticks(model: RoutingModel, minutes: float) -> int:
    return round(minutes * model.tables.scale)


def _must_precede(model: RoutingModel, first: int, second: int) -> bool:
    return _ticks(model, model.latest[first] + model.duration[first] - model.earliest[second]) <= 0


def _precedes(model: RoutingModel, first: int, second: int) -> Terms:
    """1 only if the first has ended when the second starts."""
    if _ticks(model, model.earliest[first] + model.duration[first] - model.latest[second]) > 0:
        return []
    if (first, second) not in model.precedes:
        chosen = model.precedes[first, second] = model.column(1, integer=True)
        opens = model.earliest[second]
        slack = model.latest[first] + model.duration[first] - opens
        terms = [*model.end(first), (chosen, slack), (model.served[second], opens)]
        model.at_least(model.start[second], terms, -slack - opens)
    return [(model.precedes[first, second], 1)]


def _take_turns(model: RoutingModel, users: Users) -> None:
    for one, other in combinations(users, 2):
        if not (_must_precede(model, one, other) or _must_precede(model, other, one)):
            orders = _precedes(model, one, other) + _precedes(model, other, one)
            model.row(users[one] + users[other] + scaled(orders, -1), upper=1)


def _hand_on(model: RoutingModel, users: Users, capacity: int) -> None:
    """Each visit takes over at most one berth and hands on at most one. Those that take over none need a new one."""
    taken: dict[int, Terms] = defaultdict(list)
    given: dict[int, Terms] = defaultdict(list)
    for first, second in permutations(users, 2):
        is_sure = _must_precede(model, first, second)
        if is_sure or (order := _precedes(model, first, second)):
            handed = (model.column(1), 1.0)
            given[first].append(handed)
            taken[second].append(handed)
            if not is_sure:
                model.row([handed, *scaled(order, -1)], upper=0)
    for visit, is_in in users.items():
        model.row(taken[visit] + scaled(is_in, -1), upper=0)
        model.row(given[visit] + scaled(is_in, -1), upper=0)
    model.row([term for visit, is_in in users.items() for term in is_in + scaled(taken[visit], -1)], upper=capacity)
