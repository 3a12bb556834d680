"""The models of sections 5.2 and 5.3. The 3-index one has arcs and loads for each vehicle.

The 2-index one has a single set of arcs, and leaves the seats and the pairing of visits and of depots to cuts.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model, Terms, scaled
from equiroute.engine.exact.routing.model import routes_of
from equiroute.engine.features.rides.arc_models import cuts
from equiroute.engine.features.rides.arc_models.graph import RideGraph
from equiroute.engine.search.ordering import Names
from equiroute.operators.routing.state import empty_code
from equiroute.operators.routing.tables import NEVER, Tables
from equiroute.problems.model.measures import parts_of
from equiroute.problems.model.problem import Problem

SHARED_CUTS = (cuts.orders, cuts.tournaments, cuts.forks)
TWO_INDEX_CUTS = (cuts.precedence, cuts.depot_pairing, cuts.reachability, *SHARED_CUTS)
THREE_INDEX_CUTS = (cuts.subtours, cuts.capacities, *SHARED_CUTS)
MOST_CUTS = 100  # of a round


class ArcModel(Model):
    def __init__(self, problem: Problem, tables: Tables, has_three_indices: bool) -> None:
        super().__init__()
        self.tables, self.graph = tables, RideGraph(problem, tables)
        graph, self._cuts = self.graph, THREE_INDEX_CUTS if has_three_indices else TWO_INDEX_CUTS
        layers = (
            [self._arcs_of(vehicle) for vehicle in range(len(graph.vehicles))] if has_three_indices else [graph.arcs]
        )
        self._layers = [{arc: self.column(1, integer=True) for arc in arcs} for arcs in layers]
        self.uses: dict[tuple[int, int], Terms] = defaultdict(list)
        for layer in self._layers:
            for arc, column in layer.items():
                self.uses[arc].append((column, 1))
        self.start = [self.column(closes, lower=opens) for opens, closes in zip(graph.opens, graph.closes, strict=True)]
        self._is_occupied: dict[int, int] = {}  # after a visit, if waits aboard count
        self._add_degrees()
        self._add_times()
        for vehicle, layer in enumerate(self._layers if has_three_indices else ()):
            self._add_vehicle(vehicle, layer)

    def add_measure(self, name: str) -> int:
        column, parts = self.column(), parts_of(name).items()
        self.at_least(column, [term for part, weight in parts for term in scaled(MEASURES[part](self), weight)])
        return column

    def over_arcs(self, values: NDArray[np.float64]) -> Terms:
        return [term for arc, used in self.uses.items() for term in scaled(used, values[arc])]

    def waits_aboard(self) -> Terms:
        graph, most = self.graph, len(self.graph.rides)
        aboard, waits = ({visit: self.column() for visit in graph.visits} for _ in range(2))
        for visit in graph.visits:
            self._is_occupied[visit] = occupied = self.column(1, integer=True)
            self.row([(aboard[visit], 1), (occupied, -most)], upper=0)
            self.row([(aboard[visit], 1)], lower=max(0, graph.boards[visit]))
        for (tail, head), used in self.uses.items():
            if tail in aboard and head in aboard:
                self._if(used, [(aboard[tail], 1), (aboard[head], -1)], -graph.boards[head], most)
                gap = [(self.start[head], 1.0), (self.start[tail], -1.0), (waits[head], -1.0)]
                slack = max(0, graph.closes[head] - graph.opens[tail] - graph.steps[tail, head])
                is_empty_arc = graph.boards[tail] <= 0 <= graph.boards[head]
                both = [*used, (self._is_occupied[tail], 1)] if is_empty_arc else used
                self.row([*gap, *scaled(both, slack)], upper=graph.steps[tail, head] + slack * (1 + is_empty_arc))
        return [(column, 1) for column in waits.values()]

    def add_violated_cuts(self, values: NDArray[np.float64]) -> int:
        flows = np.zeros(self.graph.steps.shape)
        for arc, used in self.uses.items():
            flows[arc] = max(0, sum(values[column] for column, _ in used))
        found = {cut: cut.violation(flows) for separate in self._cuts for cut in separate(self.graph, flows)}
        violated = sorted((cut for cut in found if found[cut] > cuts.LEAST_VIOLATION), key=lambda cut: -found[cut])
        for arcs, lower, upper in violated[:MOST_CUTS]:
            self.row([term for arc in arcs for term in self.uses.get(arc, ())], lower, upper)
        return len(violated)

    def encode(self, code: NDArray[np.int64]) -> dict[int, float]:
        graph, routes, values = self.graph, routes_of(code), dict[int, float]()
        for vehicle, (start, end) in enumerate(zip(graph.starts, graph.ends, strict=True)):
            layer, visits = self._layers[vehicle % len(self._layers)], routes.get(vehicle, [])
            values |= {layer[arc]: 1 for arc in pairwise([start, *visits, end]) if arc in layer}
            aboard = zip(visits, graph.boards[visits].cumsum(), strict=True)
            values |= {self._is_occupied[visit]: 1 for visit, count in aboard if count and self._is_occupied}
        return values

    def decode(self, values: NDArray[np.float64]) -> NDArray[np.int64]:
        """It may break the rules that are left to cuts."""
        code = empty_code(self.tables)
        following = dict(arc for arc, used in self.uses.items() if any(values[column] > 0.5 for column, _ in used))
        for vehicle, start in enumerate(self.graph.starts):
            visit, position = following[start], 0
            while visit not in self.graph.ends:
                code[visit, :2] = vehicle, position
                visit, position = following[visit], position + 1
        return code

    def _arcs_of(self, vehicle: int) -> list[tuple[int, int]]:
        graph = self.graph
        is_barred = graph.barred[vehicle] | (np.abs(graph.changes[: graph.starts[0]]) > graph.limits[vehicle]).any(
            axis=1
        )
        vertices = {graph.starts[vehicle], graph.ends[vehicle], *np.flatnonzero(~is_barred).tolist()}
        return [arc for arc in graph.arcs if vertices.issuperset(arc)]

    def _if(self, used: Terms, terms: Terms, most: float, greatest: float) -> None:
        """`terms` is at most `most` where `used` is 1. It is never more than `greatest`."""
        if greatest > most:
            self.row([*terms, *scaled(used, greatest - most)], upper=greatest)

    def _add_degrees(self) -> None:
        graph, degrees = self.graph, (defaultdict[int, Terms](list), defaultdict[int, Terms](list))
        for arc, used in self.uses.items():
            for side, vertex in zip(degrees, arc, strict=True):
                side[vertex] += used
        for side, depots in zip(degrees, (graph.starts, graph.ends), strict=True):
            for vertex in (*graph.visits, *depots):
                self.row(side[vertex], 1, 1)
        idle = [term for arc in zip(graph.starts, graph.ends, strict=True) for term in self.uses[arc]]
        self.row(idle, lower=len(graph.starts) - self.tables.rides.rules[0]["drivers"])

    def _add_times(self) -> None:
        graph, start = self.graph, self.start
        later, sooner = defaultdict[int, Terms](list), defaultdict[int, Terms](list)
        for (tail, head), used in self.uses.items():
            step = graph.steps[tail, head]
            self._if(used, [(start[tail], 1), (start[head], -1)], -step, graph.closes[tail] - graph.opens[head])
            later[head] += scaled(used, max(0, graph.opens[tail] + step - graph.opens[head]))
            sooner[tail] += scaled(used, max(0, graph.closes[tail] + step - graph.closes[head]))
        for visit in graph.visits:
            self.at_least(start[visit], later[visit], graph.opens[visit])
            self.row([(start[visit], 1), *sooner[visit]], upper=graph.closes[visit])
        for pickup, delivery in graph.rides.items():
            longest = graph.longest[pickup] if self.tables.rides.ends["longest"][pickup] < NEVER else np.inf
            self.row([(start[delivery], 1), (start[pickup], -1)], graph.steps[pickup, delivery], longest)
        for vehicle, first, last in zip(graph.vehicles, graph.starts, graph.ends, strict=True):
            if vehicle.max_duration is not None:
                self.row([(start[last], 1), (start[first], -1)], upper=vehicle.max_duration)
            if vehicle.latest_departure is not None:
                self.row([(start[first], 1)], upper=vehicle.latest_departure)

    def _add_vehicle(self, vehicle: int, layer: dict[tuple[int, int], int]) -> None:
        graph, entering, leaving = self.graph, defaultdict[int, Terms](list), defaultdict[int, Terms](list)
        for (tail, head), column in layer.items():
            leaving[tail].append((column, 1))
            entering[head].append((column, -1))
        for visit in graph.visits:
            self.row(leaving[visit] + entering[visit], 0, 0)
        for pickup, delivery in graph.rides.items():
            self.row(leaving[pickup] + entering[delivery], 0, 0)
        for changes, limit in zip(graph.changes.T.tolist(), graph.limits[vehicle].tolist(), strict=True):
            if limit < sum(change for change in changes if change > 0):
                loads = {visit: self.column(limit, lower=min(limit, max(0, changes[visit]))) for visit in graph.visits}
                for (tail, head), column in layer.items():
                    if tail in loads and head in loads:
                        self._if([(column, 1)], [(loads[tail], 1), (loads[head], -1)], -changes[head], limit)


MEASURES: dict[str, Callable[[ArcModel], Terms]] = {
    "distance": lambda model: model.over_arcs(model.graph.lengths),
    "ttt": lambda model: model.over_arcs(model.graph.minutes),
    "waiting_aboard": ArcModel.waits_aboard,
}


def arc_model(
    problem: Problem, tables: Tables, measures: Names, has_three_indices: bool
) -> tuple[ArcModel, dict[str, int]]:
    """With a column for each measure."""
    model = ArcModel(problem, tables, has_three_indices)
    return model, {name: model.add_measure(name) for name in measures}
