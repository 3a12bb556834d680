"""The MIP of Gandra Martins Santos (2023), section 2.3, for toy cases.

Vessels and bodies flow along the same arcs. A body may be detached at each of its jobs, and once at each transfer
point and each vessel's start, so the bound holds only for plans within that limit.
"""

from itertools import chain, combinations, islice, permutations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model, Terms, scaled
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import routes_of
from equiroute.engine.families.kit.mip import Arcs, add_measures, minus, total
from equiroute.engine.families.kit.planner import Code, WholeModel
from equiroute.engine.families.swaps.kernels import state
from equiroute.engine.families.swaps.kernels.state import ACTION_COLUMN, BODY_COLUMN, PLACE_COLUMN, SOURCE_COLUMN
from equiroute.engine.families.swaps.kernels.tables import DELIVERY, Tables

MOST_FLOWS, MOST_CUTS = 40_000, 127
START, JOB, DETACH, ATTACH, END = range(5)  # a body may also be detached at a JOB


class Stop(NamedTuple):
    kind: int
    place: int
    number: int = 0  # the vessel of a start, the node of a job, or the body of a detach or of a first attach
    source: "Stop | None" = None  # of any other attach: where the body was detached


def _stops(tables: Tables, transfers: bool) -> list[Stop]:
    jobs = [Stop(JOB, int(tables.jobs[node]["place"]), node) for node in tables.customers.servable.tolist()]
    places = sorted({*tables.transfer_points.tolist(), *tables.vessels["place"].tolist()})
    detaches = [Stop(DETACH, place, body) for place in places for body in range(len(tables.bodies))]
    sources = [*(job for job in jobs if tables.allows_service_alone[job.place]), *detaches]
    attaches = [Stop(ATTACH, source.place, 0, source) for source in sources]
    parked_at = tables.bodies["place"].tolist()
    attaches += (Stop(ATTACH, place, body) for body, place in enumerate(parked_at) if place != NONE)
    return [*jobs, *detaches, *attaches] if transfers else jobs


def why_no_mip(tables: Tables, transfers: bool) -> str | None:
    if not len(jobs := tables.jobs[tables.customers.servable]):
        return "no request can be served"
    if not min(tables.attach_time, tables.detach_time, jobs["duration"].min()):
        return "the MIP orders calls by their times, so none may take no time"
    size = len(_stops(tables, transfers)) ** 2 * (len(tables.bodies) + len(tables.vessels))
    return f"the full MIP would have over {MOST_FLOWS:,} flows" if size > MOST_FLOWS else None


class SwapModel:
    def __init__(self, tables: Tables, scale: int, transfers: bool) -> None:
        self._tables, self._scale, self._model = tables, scale, Model()
        model, self._stops = self._model, _stops(tables, transfers)
        self._starts = [Stop(START, place, vessel) for vessel, place in enumerate(tables.vessels["place"].tolist())]
        self._end, self._bodies = Stop(END, len(tables.travel) - 1), range(len(tables.bodies))
        jobs = {stop.number: stop for stop in self._stops if stop.kind == JOB}
        self._pickups = {jobs[node]: jobs[node - 1] for node in jobs if node % 2 == DELIVERY and node - 1 in jobs}
        legs = [*product(self._starts, [*self._stops, self._end]), *product(self._stops, [self._end])]
        legs += (leg for leg in permutations(self._stops, 2) if self._may_follow(*leg))
        self._arcs = Arcs(model, legs)
        self._towed = [Arcs(model, legs, integer=False) for _ in self._bodies]
        # By stop and body: whether the stop is made for that body, and whether the body is detached there.
        self._uses = {key: model.column(self._may_use(*key), True) for key in product(self._stops, self._bodies)}
        sources = {stop.source for stop in self._stops}
        self._detaches = {
            (stop, body): column if stop.kind == DETACH else model.column(stop in sources, True)
            for (stop, body), column in self._uses.items()
        }
        closes = (tables.jobs["last_start"] + tables.jobs["duration"])[tables.customers.servable]
        self._horizon = (max(*closes, *tables.vessels["start"]) + tables.attach_time + tables.detach_time) / scale

    def whole(self) -> WholeModel:
        model, tables = self._model, self._tables
        self._add_flows()
        self._add_detaches_at_starts()
        self._add_cuts()
        served, busy = self._add_requests(), self._add_times()
        if tables.requests["containers"].sum() > tables.capacity:
            self._add_loads()
        price = tables.outsourcing_cost / self._scale
        travel = [(column, self._minutes(*leg)) for leg, column in self._arcs.columns.items()]
        measures = {"cost": travel + scaled(served, -price), "time_cost": busy + scaled(served, -price)}
        columns = add_measures(model, measures, price * len(tables.requests))
        model.at_least(columns["time_cost"], [(columns["cost"], 1)])
        return WholeModel(model, columns, self._decoded, self._encoded)

    def _minutes(self, tail: Stop, head: Stop) -> float:
        return self._tables.travel[tail.place, head.place] / self._scale

    def _may_follow(self, tail: Stop, head: Stop) -> bool:
        """Attaching at once what was just detached, or the reverse, gains nothing."""
        return self._pickups.get(tail) != head and tail.source != head and head.source != tail

    def _may_use(self, stop: Stop, body: int) -> bool:
        stop = stop.source or stop
        if stop.kind == JOB:
            return self._tables.requests[stop.number // 2]["body"] in (NONE, body)
        return stop.number == body

    def _is_used(self, stop: Stop) -> Terms:
        return total(self._uses[stop, body] for body in self._bodies)

    def _add_flows(self) -> None:
        model, arcs, tables = self._model, self._arcs, self._tables
        for start in self._starts:
            model.row(arcs.leaving(start), 1, 1)
            for body, towed in enumerate(self._towed):
                is_towed = int(tables.bodies[body]["vessel"] == start.number)
                model.row(towed.leaving(start), is_towed, is_towed)
        for leg, column in arcs.columns.items():
            model.row([*total(towed.columns[leg] for towed in self._towed), (column, -tables.max_bodies)], upper=0)
            for towed in self._towed:
                model.at_least(column, towed.total([leg]))
        for stop in self._stops:
            for terms in (arcs.entering(stop), arcs.leaving(stop)):
                model.row(minus(terms, self._is_used(stop)), 0, 0)
            for body, towed in enumerate(self._towed):
                uses, detaches = self._uses[stop, body], self._detaches[stop, body]
                change = (uses, -1) if stop.kind == ATTACH else (detaches, 1)
                model.row([*minus(towed.leaving(stop), towed.entering(stop)), change], 0, 0)
                if stop.kind != ATTACH:
                    model.row([*towed.entering(stop), (uses, -1)], lower=0)
                    model.at_least(uses, [(detaches, 1)])
                elif stop.source:
                    model.at_least(self._detaches[stop.source, body], [(uses, 1)])

    def _add_detaches_at_starts(self) -> None:
        """Only a vessel that started there may detach a body at a start. A flow from there follows such vessels."""
        model, points = self._model, self._tables.transfer_points.tolist()
        for place in sorted({stop.place for stop in self._stops if stop.kind == DETACH}.difference(points)):
            flow = Arcs(model, self._arcs.columns, integer=False)
            for leg, column in self._arcs.columns.items():
                model.at_least(column, flow.total([leg]))
            for start in self._starts:
                if start.place != place:
                    model.row(flow.leaving(start), 0, 0)
            for stop in self._stops:
                model.row(minus(flow.entering(stop), flow.leaving(stop)), 0, 0)
                if stop.kind == DETACH and stop.place == place:
                    model.row(minus(flow.entering(stop), self._is_used(stop)), lower=0)

    def _add_cuts(self) -> None:
        """Stops at one place can form subtours that cost nothing. So a set of places must be entered if it is used."""
        model, tables, places = self._model, self._tables, sorted({stop.place for stop in self._stops})
        subsets = (subset for size in range(len(places)) for subset in combinations(places, size + 1))
        for inside in islice(subsets, MOST_CUTS):
            legs = [leg for leg in self._arcs.columns if leg[0].place not in inside and leg[1].place in inside]
            stops = [stop for stop in self._stops if stop.place in inside]
            if not any(start.place in inside for start in self._starts):
                for stop in stops:
                    model.row(minus(self._arcs.total(legs), self._is_used(stop)), lower=0)
            for body, (vessel, place, _) in enumerate(tables.bodies.tolist()):
                starts_outside = (place if vessel == NONE else self._starts[vessel].place) not in inside
                for stop in stops:
                    if starts_outside or self._pickups.get(stop, stop).place not in inside:
                        model.row([*self._towed[body].total(legs), (self._uses[stop, body], -1)], lower=0)

    def _add_requests(self) -> Terms:
        """Returns the number served."""
        served = []
        for stop in self._stops:
            if pickup := self._pickups.get(stop):
                for body in self._bodies:
                    self._model.row([(self._uses[stop, body], 1), (self._uses[pickup, body], -1)], 0, 0)
            elif stop.kind == JOB:
                self._model.row(self._is_used(stop), int(not self._tables.may_outsource), 1)
                served += self._is_used(stop)
        return served

    def _add_times(self) -> Terms:
        """Returns the vessels' time from start to end. `ready` is when a stop's body is done."""
        model, tables, scale, horizon = self._model, self._tables, self._scale, self._horizon
        arrival, departure, ready = ({stop: model.column(horizon) for stop in self._stops} for _ in range(3))
        for start, time in zip(self._starts, tables.vessels["start"] / scale, strict=True):
            departure[start] = model.column(time, lower=time)

        def follows(later: int, earlier: int, lag: float, condition: Terms) -> None:
            model.at_least(later, [(earlier, 1), *scaled(condition, horizon + lag)], -horizon)

        for (tail, head), column in self._arcs.columns.items():
            if head != self._end:
                follows(arrival[head], departure[tail], self._minutes(tail, head), [(column, 1)])
        for stop in self._stops:
            is_used, detaches = self._is_used(stop), total(self._detaches[stop, body] for body in self._bodies)
            coupling, ticks = (is_used, tables.attach_time) if stop.kind == ATTACH else (detaches, tables.detach_time)
            coupled = [(arrival[stop], 1), *scaled(coupling, ticks / scale)]
            _, opens, last_start, duration, _ = tables.jobs[stop.number].tolist() if stop.kind == JOB else [0] * 5
            model.at_least(departure[stop], coupled)
            model.at_least(ready[stop], coupled, duration / scale)
            if stop.kind == JOB:
                model.row([(ready[stop], 1)], (opens + duration) / scale, (last_start + duration) / scale)
                model.at_least(departure[stop], [(ready[stop], 1), *scaled(detaches, -horizon)])
            if stop in self._pickups:
                follows(ready[stop], ready[self._pickups[stop]], duration / scale, is_used)
            if stop.source:
                follows(arrival[stop], ready[stop.source], 0, is_used)
        ends = {stop: model.column() for stop in departure}  # 0 unless the stop is its vessel's last
        for stop, end in ends.items():
            follows(end, departure[stop], 0, self._arcs.total([(stop, self._end)]))
        return minus(total(ends.values()), total(departure[start] for start in self._starts))

    def _add_loads(self) -> None:
        model, tables, big = self._model, self._tables, 2 * self._tables.capacity
        for body, towed in enumerate(self._towed):
            initial = tables.bodies[body]["load"]
            loads = {stop: model.column(tables.capacity) for stop in self._stops}
            loads |= {start: model.column(initial, lower=initial) for start in self._starts}
            for (tail, head), column in towed.columns.items():
                if head != self._end:
                    change = self._uses[head, body], tables.jobs[head.number]["load_change"] if head.kind == JOB else 0
                    model.at_least(loads[head], [(loads[tail], 1), change, (column, big)], -big)
            for stop in self._stops:
                if stop.kind == ATTACH:
                    before = loads[stop.source or self._starts[0]]
                    model.at_least(loads[stop], [(before, 1), (self._uses[stop, body], big)], -big)

    def _decoded(self, values: NDArray[np.float64]) -> Code:
        code = np.full((len(self._tables.jobs), SOURCE_COLUMN + 1), NONE, np.int64)
        spare = iter(range(2 * len(self._tables.requests), len(code)))
        paths = {start.number: path for start in self._starts for path in self._arcs.paths(values, start, self._end)}
        nodes = {stop: stop.number if stop.kind == JOB else next(spare, NONE) for stop in chain(*paths.values())}
        for vessel, path in paths.items():
            for position, stop in enumerate(path):
                body = int(np.argmax([values[self._uses[stop, body]] for body in self._bodies]))
                is_detached = values[self._detaches[stop, body]] > 0.5
                action = state.ATTACH if stop.kind == ATTACH else state.DETACH if is_detached else state.SERVE
                source = nodes.get(stop.source, NONE) if stop.source else NONE
                code[nodes[stop]] = vessel, position, body, action, stop.place, source
        return code

    def _encoded(self, code: Code) -> dict[int, float]:
        def stop_of(node: int) -> Stop:
            place, body, source = code[node, [PLACE_COLUMN, BODY_COLUMN, SOURCE_COLUMN]].tolist()
            if code[node, ACTION_COLUMN] == state.ATTACH:
                return Stop(ATTACH, place, body) if source == NONE else Stop(ATTACH, place, 0, stop_of(source))
            return Stop(JOB, place, node) if node < 2 * len(self._tables.requests) else Stop(DETACH, place, body)

        routes, values = routes_of(code), dict[int, float]()
        for start in self._starts:
            nodes = routes.get(start.number, [])
            values |= self._arcs.values_of([start, *map(stop_of, nodes), self._end])
            for node in nodes:
                key = stop_of(node), int(code[node, BODY_COLUMN])
                values[self._uses[key]] = 1
                if code[node, ACTION_COLUMN] == state.DETACH:
                    values[self._detaches[key]] = 1
        return values
