"""The MILP of Bonomi (2024), equations 9.1 to 9.26, with waiting.

Each vehicle has arcs and collection points of its own. A flow along the arcs carries the time at which they are left.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import combinations, permutations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model, Terms, scaled
from equiroute.engine.families.attended.kernels.state import SLOT_COLUMN
from equiroute.engine.families.attended.kernels.tables import DEPOT, PER_MINUTE, Tables
from equiroute.engine.families.attended.problem.model import OPTIONS, Day
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.families.kit.kernels.tabulating import shortest_from
from equiroute.engine.families.kit.kernels.tours import rows_of
from equiroute.engine.families.kit.mip import Arcs
from equiroute.engine.families.kit.planner import Code, WholeModel
from equiroute.operators.routing.tables.ticks import FINEST_SCALE, whole_scale

HOME = (DEPOT, 0)  # in the flow, a node has the number of its copy


def _nodes(day: Day, tables: Tables) -> tuple[list[int], list[int]]:
    """The visits, and the collection points that one of them has. In a matrix, any other point may be a shortcut."""
    visits = np.flatnonzero(np.isin(tables.visits["site"], tables.clients)).tolist()
    if day.travel_times is not None:
        return visits, [day.index[point.id] for point in day.points]
    return visits, sorted({int(bit).bit_length() - 1 for bit in tables.visits["points"][visits] if bit})


def count_arcs(day: Day, tables: Tables) -> int:
    return tables.num_vehicles * (1 + sum(map(len, _nodes(day, tables)))) ** 2


def _relaxed(day: Day, tables: Tables) -> Tables:
    """With room for what the tables have rounded up, so that a route that fits exactly is in the model."""
    slack, slots = 2 * len(tables.visits) + 2, tables.slots.copy()
    slots["opens"], slots["closes"] = np.maximum(0, slots["opens"] - 1), slots["closes"] + slack
    is_rounded = whole_scale([[day.capacity or 0], [client.demand for client in day.clients]], 1) == FINEST_SCALE
    capacity = tables.capacity + is_rounded * (len(day.clients) + 1)
    return tables._replace(slots=slots, shift=tables.shift + slack, capacity=capacity)


class AttendedModel:
    def __init__(self, day: Day, tables: Tables, tail: Callable[[list[int]], list[int]]) -> None:
        self._tables, self._tail, self._model = _relaxed(day, tables), tail, Model()
        self._visits, self._points = _nodes(day, tables)
        self._fleet = [Arcs(self._model, self._legs()) for _ in range(tables.num_vehicles)]
        self._slots = {key: self._model.column(1, True) for key in product(self._visits, range(len(tables.slots)))}

    def whole(self) -> WholeModel:
        model, tables = self._model, self._tables
        self._add_routes()
        self._add_cuts()
        parts: dict[str, Terms] = {"working_time": self._add_times()} | {name: [] for name in OPTIONS}
        for (node, slot), column in self._slots.items():
            parts[OPTIONS[tables.visits[node]["option"]]].append((column, tables.penalties[node, slot] / PER_MINUTE))
        parts["penalty"] = [term for name in OPTIONS for term in parts[name]]
        parts["cost"] = parts["working_time"] + parts["penalty"]
        columns = {name: model.column() for name in parts}
        for name, terms in parts.items():
            model.at_least(columns[name], terms)
        return WholeModel(model, columns, self._decoded, self._encoded)

    def _legs(self) -> Iterator[tuple[int, int]]:
        """Of two twins, the one with the lower number comes first."""
        twins = self._tables.visits["twin"]
        yield from (
            (tail, head) for tail, head in permutations([DEPOT, *self._visits], 2) if not head == twins[tail] < tail
        )
        yield from product(self._visits, self._points)
        yield from permutations(self._points, 2)
        yield from product(self._points, [DEPOT])

    def _add_routes(self) -> None:
        model, visits = self._model, self._tables.visits
        for node in self._visits:
            model.row([term for arcs in self._fleet for term in arcs.entering(node)], 1, 1)
        for number, arcs in enumerate(self._fleet):
            model.row(arcs.leaving(DEPOT), upper=1)
            for node in (*self._visits, *self._points):
                model.row([*arcs.entering(node), *scaled(arcs.leaving(node), -1)], 0, 0)
                model.row([*arcs.leaving(DEPOT), *scaled(arcs.entering(node), -1)], lower=0)
            for node in self._visits:
                own, out = visits[node], scaled(arcs.entering(node), -1)
                if own["twin"] > node:
                    model.row([*arcs.entering(own["twin"]), *out], 0, 0)
                if own["points"]:
                    model.row([*arcs.entering(int(own["points"]).bit_length() - 1), *out], lower=0)
            for rank, node in enumerate(
                self._tables.clients.tolist()
            ):  # vehicles are in the order of their first clients
                earlier = self._tables.clients[:rank].tolist()
                if number:
                    before = [term for own in earlier for term in self._fleet[number - 1].entering(own)]
                    model.row([*before, *scaled(arcs.entering(node), -1)], lower=0)
            if self._tables.capacity < NEVER:
                loads = [term for node in self._visits for term in scaled(arcs.entering(node), visits[node]["demand"])]
                model.row(loads, upper=self._tables.capacity)

    def _add_cuts(self) -> None:
        """A vehicle enters each set of which it serves a client (9.26); sets of over two slow HiGHS down.

        A count along the arcs rules out loops that take no time."""
        model, sites = self._model, self._tables.visits["site"]
        clients, nodes = self._tables.clients.tolist(), [*self._visits, *self._points]
        for chosen in (*combinations(clients, 1), *combinations(clients, 2)):
            inside = [node for node in self._visits if sites[node] in chosen]
            legs = [(tail, head) for head in inside for tail in (DEPOT, *self._visits) if tail not in inside]
            for arcs, client in product(self._fleet, chosen):
                model.row([*((arcs.columns[leg], 1) for leg in legs), *scaled(arcs.entering(client), -1)], lower=0)
        for arcs in self._fleet:
            ranks = {node: model.column(len(nodes)) for node in nodes}
            for (tail, head), column in arcs.columns.items():
                if (
                    DEPOT not in (tail, head)
                    and not self._tables.travel[tail, head] + self._tables.visits[head]["service"]
                ):
                    model.at_least(ranks[head], [(ranks[tail], 1), (column, len(nodes) + 1)], -len(nodes))

    def _add_times(self) -> Terms:
        """Returns the sum of the return times."""
        model, tables, used = self._model, self._tables, defaultdict[Any, Terms](list)
        shift, minutes = tables.shift / PER_MINUTE, tables.travel / PER_MINUTE
        for number, arcs in enumerate(self._fleet):
            for leg, column in arcs.columns.items():
                used[tuple((node, number * (node in self._points)) for node in leg)].append((column, 1.0))
        flow, arrivals, calls = (
            Arcs(model, used, shift, integer=False),
            defaultdict[Any, Terms](list),
            defaultdict[Any, Terms](list),
        )
        for (tail, head), terms in used.items():
            column, leg = flow.columns[tail, head], minutes[tail[0], head[0]]
            model.row([(column, 1), *scaled(terms, (leg - shift) * (tail != HOME))], upper=0)
            arrivals[head] += [(column, 1), *scaled(terms, leg)]
            calls[head] += terms
        for stop in (own for own in arrivals if own != HOME):
            start = [*flow.leaving(stop), *scaled(calls[stop], -tables.visits[stop[0]]["service"] / PER_MINUTE)]
            wait = [*start, *scaled(arrivals[stop], -1)]
            model.row(wait, 0, 0 if tables.first_wait == NEVER else shift)
            if tables.first_wait == 1:
                model.row([*wait, *scaled(used.get((HOME, stop), []), shift)], upper=shift)
            if stop[0] in self._visits:
                self._add_slots(stop[0], start)
        model.row([*arrivals[HOME], *((own, -1) for own in self._least_returns())], lower=0)
        return arrivals[HOME]

    def _add_slots(self, node: int, start: Terms) -> None:
        model, slots, twin = self._model, self._tables.slots, self._tables.visits[node]["twin"]
        chosen = [self._slots[node, slot] for slot in range(len(slots))]
        model.row([(column, 1) for column in chosen], 1, 1)
        model.row([*start, *zip(chosen, -slots["opens"] / PER_MINUTE, strict=True)], lower=0)
        model.row([*start, *zip(chosen, -slots["closes"] / PER_MINUTE, strict=True)], upper=0)
        for slot in range(len(slots)) if twin > node else ():
            early = [(self._slots[twin, own], 1) for own in range(slot + 1)]
            model.row([*early, *((column, 1) for column in chosen[slot:])], upper=1)

    def _least_returns(self) -> list[int]:
        """A vehicle is not back before its latest slot has opened, which the flow alone hardly shows."""
        model, tables = self._model, self._tables
        returns, home = [model.column() for _ in self._fleet], shortest_from(tables.travel.T, DEPOT)
        for node in self._visits:
            ends = (tables.slots["opens"] + tables.visits[node]["service"] + home[node]) / PER_MINUTE
            shares = [[model.column(1) for _ in ends] for _ in self._fleet]
            for slot in range(len(ends)):
                model.row([(self._slots[node, slot], -1), *((own[slot], 1) for own in shares)], 0, 0)
            for arcs, back, own in zip(self._fleet, returns, shares, strict=True):
                model.row([*arcs.entering(node), *((column, -1) for column in own)], 0, 0)
                model.at_least(back, list(zip(own, ends, strict=True)))
        for arcs, back in zip(self._fleet, returns, strict=True):
            work = [(own, tables.travel[leg] + tables.visits[leg[1]]["service"]) for leg, own in arcs.columns.items()]
            model.at_least(back, scaled(work, 1 / PER_MINUTE))
        return returns

    def _decoded(self, values: NDArray[np.float64]) -> Code:
        code = np.full((len(self._tables.visits), 3), NONE, np.int64)
        for number, arcs in enumerate(self._fleet):
            for chain in arcs.chains(values, DEPOT, DEPOT):
                for position, node in enumerate(own for own in chain if own not in self._points):
                    slots = [values[self._slots[node, slot]] for slot in range(len(self._tables.slots))]
                    code[node] = number, position, np.argmax(slots)
        return code

    def _encoded(self, code: Code) -> dict[int, float]:
        twins, start = self._tables.visits["twin"], dict[int, float]()
        for arcs, nodes in zip(self._fleet, sorted(rows_of(code).values(), key=min), strict=False):
            named = [
                node
                if twins[node] == NONE
                else (max if twins[node] in nodes[:position] else min)(node, int(twins[node]))
                for position, node in enumerate(nodes)
            ]
            start |= arcs.of_way([DEPOT, *named, *self._tail(nodes), DEPOT])
            start |= {
                self._slots[name, int(code[node, SLOT_COLUMN])]: 1 for name, node in zip(named, nodes, strict=True)
            }
        return start
