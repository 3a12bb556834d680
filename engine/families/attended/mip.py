"""The MILP of Bonomi (2024), equations 9.1 to 9.26, with waiting.

Each vehicle has its own arcs and copies of the collection points. A flow along the arcs carries the departure times.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, permutations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model, Terms, scaled
from equiroute.engine.families.attended.kernels.collection_points import points_after
from equiroute.engine.families.attended.kernels.state import SLOT_COLUMN
from equiroute.engine.families.attended.kernels.tables import DEPOT, PER_MINUTE, Tables
from equiroute.engine.families.attended.problem.model import OPTIONS, AttendedProblem
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.families.kit.kernels.tabulating import shortest_from
from equiroute.engine.families.kit.kernels.tours import routes_of
from equiroute.engine.families.kit.mip import Arcs, add_measures, minus, total
from equiroute.engine.families.kit.planner import Code, WholeModel
from equiroute.operators.routing.tables.ticks import FINEST_SCALE, whole_scale

HOME = (DEPOT, 0)  # in the flow of time, a stop is a node and the number of its copy


def _nodes(problem: AttendedProblem, tables: Tables) -> tuple[list[int], list[int]]:
    """The visits, and the collection points that they need. In a matrix, any other point may be a shortcut."""
    visits = np.flatnonzero(np.isin(tables.visits["site"], tables.customers.servable)).tolist()
    if problem.travel_times is not None:
        return visits, [problem.index[point.id] for point in problem.points]
    return visits, sorted({int(bit).bit_length() - 1 for bit in tables.visits["points"][visits] if bit})


def count_arcs(problem: AttendedProblem, tables: Tables) -> int:
    return tables.num_vehicles * (1 + sum(map(len, _nodes(problem, tables)))) ** 2


def _relaxed(problem: AttendedProblem, tables: Tables) -> Tables:
    """With room for what the tables have rounded up, so that a route that fits exactly is in the model."""
    slack, slots = 2 * len(tables.visits) + 2, tables.slots.copy()
    slots["opens"], slots["closes"] = np.maximum(0, slots["opens"] - 1), slots["closes"] + slack
    demands = [client.demand for client in problem.clients]
    is_rounded = whole_scale([[problem.capacity or 0], demands], 1) == FINEST_SCALE
    capacity = tables.capacity + is_rounded * (len(demands) + 1)
    return tables._replace(slots=slots, shift=tables.shift + slack, capacity=capacity)


class AttendedModel:
    def __init__(self, problem: AttendedProblem, tables: Tables) -> None:
        self._tables, self._model = _relaxed(problem, tables), Model()
        self._clients = tables.customers.servable.tolist()
        self._visits, self._points = _nodes(problem, tables)
        self._fleet = [Arcs(self._model, self._legs()) for _ in range(tables.num_vehicles)]
        self._slots = {node: [self._model.column(1, integer=True) for _ in tables.slots] for node in self._visits}

    def whole(self) -> WholeModel:
        tables = self._tables
        self._add_routes()
        self._add_cuts()
        measures: dict[str, Terms] = {"working_time": self._add_times()} | {name: [] for name in OPTIONS}
        for node, columns in self._slots.items():
            option = OPTIONS[tables.visits[node]["option"]]
            measures[option] += zip(columns, tables.penalties[node] / PER_MINUTE, strict=True)
        measures["penalty"] = [term for name in OPTIONS for term in measures[name]]
        measures["cost"] = measures["working_time"] + measures["penalty"]
        return WholeModel(self._model, add_measures(self._model, measures), self._decoded, self._encoded)

    def _legs(self) -> Iterator[tuple[int, int]]:
        """Of two twins, the one with the lower number comes first."""
        twins, nodes = self._tables.visits["twin"], [DEPOT, *self._visits]
        yield from ((tail, head) for tail, head in permutations(nodes, 2) if not head == twins[tail] < tail)
        yield from product(self._visits, self._points)
        yield from permutations(self._points, 2)
        yield from product(self._points, [DEPOT])

    def _add_routes(self) -> None:
        model, visits = self._model, self._tables.visits
        for node in self._visits:
            model.row([term for arcs in self._fleet for term in arcs.entering(node)], 1, 1)
        for vehicle, arcs in enumerate(self._fleet):
            model.row(arcs.leaving(DEPOT), upper=1)
            for node in (*self._visits, *self._points):
                model.row(minus(arcs.entering(node), arcs.leaving(node)), 0, 0)
                model.row(minus(arcs.leaving(DEPOT), arcs.entering(node)), lower=0)
            for node in self._visits:
                if (twin := visits[node]["twin"]) > node:
                    model.row(minus(arcs.entering(twin), arcs.entering(node)), 0, 0)
                if bit := int(visits[node]["points"]):
                    model.row(minus(arcs.entering(bit.bit_length() - 1), arcs.entering(node)), lower=0)
            if vehicle:
                self._break_symmetry(self._fleet[vehicle - 1], arcs)
            if self._tables.capacity < NEVER:
                loads = [term for node in self._visits for term in scaled(arcs.entering(node), visits[node]["demand"])]
                model.row(loads, upper=self._tables.capacity)

    def _break_symmetry(self, previous: Arcs, arcs: Arcs) -> None:
        """Vehicles are ordered by their lowest clients."""
        for rank, client in enumerate(self._clients):
            lower_clients = [term for lower in self._clients[:rank] for term in previous.entering(lower)]
            self._model.row(minus(lower_clients, arcs.entering(client)), lower=0)

    def _add_cuts(self) -> None:
        """A vehicle enters each set of which it serves a client (9.26); sets of over two slow HiGHS down.

        Ranks (Miller, Tucker and Zemlin 1960) rule out subtours that take no time.
        """
        model, tables, nodes = self._model, self._tables, [*self._visits, *self._points]
        for clients in (*combinations(self._clients, 1), *combinations(self._clients, 2)):
            inside = [node for node in self._visits if tables.visits[node]["site"] in clients]
            legs = [(tail, head) for head in inside for tail in (DEPOT, *self._visits) if tail not in inside]
            for arcs, client in product(self._fleet, clients):
                model.row(minus(arcs.total(legs), arcs.entering(client)), lower=0)
        for arcs in self._fleet:
            ranks = {node: model.column(len(nodes)) for node in nodes}
            for (tail, head), column in arcs.columns.items():
                if DEPOT not in (tail, head) and self._work(tail, head) == 0:
                    model.at_least(ranks[head], [(ranks[tail], 1), (column, len(nodes) + 1)], -len(nodes))

    def _work(self, tail: int, head: int) -> int:
        return self._tables.travel[tail, head] + self._tables.visits[head]["service"]

    def _add_times(self) -> Terms:
        """Returns the sum of the return times."""
        model, tables = self._model, self._tables
        shift, minutes = tables.shift / PER_MINUTE, tables.travel / PER_MINUTE
        is_driven, is_visited, arrivals = (defaultdict[Any, Terms](list) for _ in range(3))
        for vehicle, arcs in enumerate(self._fleet):
            for leg, column in arcs.columns.items():
                is_driven[tuple((node, vehicle if node in self._points else 0) for node in leg)].append((column, 1.0))
        departures = Arcs(model, is_driven, shift, integer=False)
        for (tail, head), terms in is_driven.items():
            column, travel = departures.columns[tail, head], minutes[tail[0], head[0]]
            model.row([(column, 1), *scaled(terms, (travel - shift) * (tail != HOME))], upper=0)
            arrivals[head] += [(column, 1), *scaled(terms, travel)]
            is_visited[head] += terms
        returns = arrivals.pop(HOME)
        for stop, arrival in arrivals.items():
            node, service = stop[0], tables.visits[stop[0]]["service"] / PER_MINUTE
            start = minus(departures.leaving(stop), scaled(is_visited[stop], service))
            model.row(minus(start, arrival), 0, 0 if tables.first_wait == NEVER else shift)
            if tables.first_wait == 1:
                model.row([*minus(start, arrival), *scaled(is_driven.get((HOME, stop), []), shift)], upper=shift)
            if node in self._visits:
                self._add_slots(node, start)
        model.row(minus(returns, total(self._add_return_bounds())), lower=0)
        return returns

    def _add_slots(self, node: int, start: Terms) -> None:
        model, slots, chosen = self._model, self._tables.slots, self._slots[node]
        model.row(total(chosen), 1, 1)
        model.row([*start, *zip(chosen, -slots["opens"] / PER_MINUTE, strict=True)], lower=0)
        model.row([*start, *zip(chosen, -slots["closes"] / PER_MINUTE, strict=True)], upper=0)
        if (twin := self._tables.visits[node]["twin"]) > node:  # it takes a later slot
            for slot in range(len(slots)):
                model.row(total(self._slots[twin][: slot + 1] + chosen[slot:]), upper=1)

    def _add_return_bounds(self) -> list[int]:
        """A vehicle is not back before its latest slot has opened, which the flow's relaxation hardly shows."""
        model, tables = self._model, self._tables
        returns, home = [model.column() for _ in self._fleet], shortest_from(tables.travel.T, DEPOT)
        for node in self._visits:
            earliest = (tables.slots["opens"] + tables.visits[node]["service"] + home[node]) / PER_MINUTE
            serves = [[model.column(1) for _ in tables.slots] for _ in self._fleet]  # [vehicle][slot]
            for slot, column in enumerate(self._slots[node]):
                model.row([(column, -1), *total(by_slot[slot] for by_slot in serves)], 0, 0)
            for arcs, end, by_slot in zip(self._fleet, returns, serves, strict=True):
                model.row(minus(arcs.entering(node), total(by_slot)), 0, 0)
                model.at_least(end, list(zip(by_slot, earliest, strict=True)))
        for arcs, end in zip(self._fleet, returns, strict=True):
            work: Terms = [(column, self._work(*leg)) for leg, column in arcs.columns.items()]
            model.at_least(end, scaled(work, 1 / PER_MINUTE))
        return returns

    def _decoded(self, values: NDArray[np.float64]) -> Code:
        code = np.full((len(self._tables.visits), SLOT_COLUMN + 1), NONE, np.int64)
        for vehicle, arcs in enumerate(self._fleet):
            for path in arcs.paths(values, DEPOT, DEPOT):
                for position, node in enumerate(node for node in path if node not in self._points):
                    code[node] = vehicle, position, np.argmax(values[self._slots[node]])
        return code

    def _encoded(self, code: Code) -> dict[int, float]:
        twins, values = self._tables.visits["twin"].tolist(), dict[int, float]()
        for arcs, nodes in zip(self._fleet, sorted(routes_of(code).values(), key=min), strict=False):
            path: list[int] = []
            for node in nodes:
                attempts = sorted({node, twins[node]} - {NONE, *path})  # the model takes the lower twin first
                path.append(attempts[0])
                values[self._slots[attempts[0]][code[node, SLOT_COLUMN]]] = 1
            values |= arcs.values_of([DEPOT, *path, *points_after(self._tables, nodes), DEPOT])
        return values
