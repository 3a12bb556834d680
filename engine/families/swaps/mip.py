"""The MIP of Gandra Martins Santos (2023), section 2.3, for toy cases.

Vessels and bodies flow along the same arcs. A body may be left at each of its jobs, and once at each transfer point and
each vessel's start, so its bound holds only for plans within that limit.
"""

from collections.abc import Iterator
from itertools import combinations, islice, permutations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model, Terms, scaled
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import rows_of
from equiroute.engine.families.kit.mip import Arcs
from equiroute.engine.families.kit.planner import Code, WholeModel
from equiroute.engine.families.swaps.kernels.state import (
    ACTION_COLUMN,
    ATTACH,
    BODY_COLUMN,
    LEAVE,
    PLACE_COLUMN,
    SERVE,
    SOURCE_COLUMN,
)
from equiroute.engine.families.swaps.kernels.tables import Tables

MOST_FLOWS, MOST_CUTS = 40_000, 127
START, JOB, DROP, FETCH, END = range(5)


class Stop(NamedTuple):
    kind: int
    place: int
    number: int = 0  # a start's vessel, a job's node, or the body of a drop or of a first fetch
    source: "Stop | None" = None  # of a fetch: where the body is left


def _stops(tables: Tables, transfers: bool) -> Iterator[Stop]:
    jobs = [Stop(JOB, int(tables.jobs[node]["place"]), node) for node in tables.services.tolist()]
    sites = sorted({*tables.transfer_points.tolist(), *tables.vessels["place"].tolist()})
    drops = [Stop(DROP, *own) for own in product(sites, range(len(tables.bodies)))]
    yield from jobs
    if transfers:
        yield from drops
        yield from (
            Stop(FETCH, own.place, 0, own)
            for own in (*jobs, *drops)
            if own.kind == DROP or tables.allows_service_alone[own.place]
        )
        yield from (
            Stop(FETCH, place, body) for body, place in enumerate(tables.bodies["place"].tolist()) if place != NONE
        )


def beyond_proof(tables: Tables, transfers: bool) -> str | None:
    if not len(tables.services):
        return "no request can be served"
    if not min(tables.attach_time, tables.detach_time, tables.jobs["duration"][tables.services].min()):
        return "the MIP orders calls by their times, so none may take no time"
    size = len([*_stops(tables, transfers)]) ** 2 * (len(tables.bodies) + len(tables.vessels))
    return f"the full MIP would have over {MOST_FLOWS:,} flows" if size > MOST_FLOWS else None


class SwapModel:
    def __init__(self, tables: Tables, scale: int, transfers: bool) -> None:
        self._tables, self._scale, self._model = tables, scale, Model()
        model, self._stops = self._model, list(_stops(tables, transfers))
        self._starts = [Stop(START, place, vessel) for vessel, place in enumerate(tables.vessels["place"].tolist())]
        self._end, self._bodies = Stop(END, len(tables.travel) - 1), range(len(tables.bodies))
        legs = [*product(self._starts, [*self._stops, self._end]), *product(self._stops, [self._end])]
        legs += (own for own in permutations(self._stops, 2) if self._may_follow(*own))
        self._arcs = Arcs(model, legs)
        self._towed = [Arcs(model, legs, integer=False) for _ in self._bodies]
        fetched = {stop.source for stop in self._stops}
        # Whether a stop is made for a body, and whether it leaves that there.
        self._uses = {key: model.column(self._may_use(*key), True) for key in product(self._stops, self._bodies)}
        self._leaves = {
            key: column if key[0].kind == DROP else model.column(key[0] in fetched, True)
            for key, column in self._uses.items()
        }
        last_close = (tables.jobs["last_start"] + tables.jobs["duration"])[tables.services].max()
        self._horizon = (
            max(last_close, tables.vessels["start"].max()) + tables.attach_time + tables.detach_time
        ) / scale

    def whole(self) -> WholeModel:
        model, tables = self._model, self._tables
        self._add_flows()
        self._add_drops()
        self._add_cuts()
        served, busy = self._add_requests(), self._add_times()
        if tables.requests["containers"].sum() > tables.capacity:
            self._add_loads()
        price, columns = tables.outsourcing_cost / self._scale, {"cost": model.column(), "time_cost": model.column()}
        travel = [(column, self._minutes(*leg)) for leg, column in self._arcs.columns.items()]
        for name, terms in (("cost", travel), ("time_cost", busy)):
            model.at_least(columns[name], [*terms, *scaled(served, -price)], price * len(tables.requests))
        model.at_least(columns["time_cost"], [(columns["cost"], 1)])
        return WholeModel(model, columns, self._decoded, self._encoded)

    def _minutes(self, tail: Stop, head: Stop) -> float:
        return self._tables.travel[tail.place, head.place] / self._scale

    def _may_follow(self, tail: Stop, head: Stop) -> bool:
        """Fetching at once what was just left, or the reverse, gains nothing."""
        is_reversed = tail.kind == head.kind == JOB and tail.number == head.number + 1 and tail.number % 2 == 1
        return not is_reversed and tail.source != head and head.source != tail

    def _may_use(self, stop: Stop, body: int) -> bool:
        own = stop.source or stop
        return self._tables.requests[own.number // 2]["body"] in (NONE, body) if own.kind == JOB else own.number == body

    def _used(self, stop: Stop) -> Terms:
        return [(self._uses[stop, body], 1) for body in self._bodies]

    def _left(self, stop: Stop) -> Terms:
        return [(self._leaves[stop, body], 1) for body in self._bodies]

    def _add_flows(self) -> None:
        model, arcs, tables = self._model, self._arcs, self._tables
        for start in self._starts:
            model.row(arcs.leaving(start), 1, 1)
            for body, towed in enumerate(self._towed):
                model.row(towed.leaving(start), *[int(tables.bodies[body]["vessel"] == start.number)] * 2)
        for leg, column in arcs.columns.items():
            model.row([*((own.columns[leg], 1) for own in self._towed), (column, -tables.max_bodies)], upper=0)
            for towed in self._towed:
                model.at_least(column, [(towed.columns[leg], 1)])
        for stop in self._stops:
            for terms in (arcs.entering(stop), arcs.leaving(stop)):
                model.row([*terms, *scaled(self._used(stop), -1)], 0, 0)
            for body, towed in enumerate(self._towed):
                uses, leaves = self._uses[stop, body], self._leaves[stop, body]
                change = (uses, -1) if stop.kind == FETCH else (leaves, 1)
                model.row([*towed.leaving(stop), *scaled(towed.entering(stop), -1), change], 0, 0)
                if stop.kind != FETCH:
                    model.row([*towed.entering(stop), (uses, -1)], lower=0)
                    model.at_least(uses, [(leaves, 1)])
                elif stop.source:
                    model.at_least(self._leaves[stop.source, body], [(uses, 1)])

    def _add_drops(self) -> None:
        """Only a vessel that started there leaves a body at a start. A flow of its own tells where it goes."""
        model, points = self._model, self._tables.transfer_points.tolist()
        for place in sorted({stop.place for stop in self._stops if stop.kind == DROP}.difference(points)):
            local = Arcs(model, self._arcs.columns, integer=False)
            for leg, column in self._arcs.columns.items():
                model.at_least(column, [(local.columns[leg], 1)])
            for start in (own for own in self._starts if own.place != place):
                model.row(local.leaving(start), 0, 0)
            for stop in self._stops:
                model.row([*local.entering(stop), *scaled(local.leaving(stop), -1)], 0, 0)
                if stop.kind == DROP and stop.place == place:
                    model.row([*local.entering(stop), *scaled(self._used(stop), -1)], lower=0)

    def _add_cuts(self) -> None:
        """Stops at one place can form loops that cost nothing. So each set of places must be entered as it is used."""
        model, tables, places = self._model, self._tables, sorted({stop.place for stop in self._stops})
        sets = (own for size in range(len(places)) for own in combinations(places, size + 1))
        for inside in islice(sets, MOST_CUTS):
            legs = [leg for leg in self._arcs.columns if leg[0].place not in inside and leg[1].place in inside]
            stops = [stop for stop in self._stops if stop.place in inside]
            for stop in () if any(own.place in inside for own in self._starts) else stops:
                model.row([*((self._arcs.columns[leg], 1) for leg in legs), *scaled(self._used(stop), -1)], lower=0)
            for (vessel, place, _), towed, body in zip(tables.bodies.tolist(), self._towed, self._bodies, strict=True):
                is_away = (place if vessel == NONE else self._starts[vessel].place) not in inside
                for stop in stops:
                    origin = tables.jobs[stop.number - 1]["place"] if stop.kind == JOB and stop.number % 2 else NONE
                    if is_away or origin not in (NONE, *inside):
                        model.row([*((towed.columns[leg], 1) for leg in legs), (self._uses[stop, body], -1)], lower=0)

    def _add_requests(self) -> Terms:
        """Returns the number served."""
        jobs, served = {stop.number: stop for stop in self._stops if stop.kind == JOB}, []
        for node, stop in jobs.items():
            if node % 2 == 0 or node - 1 not in jobs:
                self._model.row(self._used(stop), int(self._tables.is_required), 1)
                served += self._used(stop)
            for body in self._bodies if node % 2 and node - 1 in jobs else ():
                self._model.row([(self._uses[stop, body], 1), (self._uses[jobs[node - 1], body], -1)], 0, 0)
        return served

    def _add_times(self) -> Terms:
        """Returns the vessels' time from start to end."""
        model, tables, scale, horizon = self._model, self._tables, self._scale, self._horizon
        begins, ends, ready = ({stop: model.column(horizon) for stop in self._stops} for _ in range(3))
        for start, time in zip(self._starts, tables.vessels["start"] / scale, strict=True):
            ends[start] = model.column(time, lower=time)
        for (tail, head), column in self._arcs.columns.items():
            if head != self._end:
                big = horizon + self._minutes(tail, head)
                model.at_least(begins[head], [(ends[tail], 1), (column, big)], -horizon)
        jobs = {stop.number: stop for stop in self._stops if stop.kind == JOB}
        for stop in self._stops:
            job, left = tables.jobs[stop.number if stop.kind == JOB else -1], self._left(stop)
            handling = (
                scaled(self._used(stop), tables.attach_time / scale)
                if stop.kind == FETCH
                else scaled(left, tables.detach_time / scale)
            )
            model.at_least(ends[stop], [(begins[stop], 1), *handling])
            model.at_least(ready[stop], [(begins[stop], 1), *handling], job["duration"] / scale)
            if stop.kind == JOB:
                model.row(
                    [(ready[stop], 1)], *((job[key] + job["duration"]) / scale for key in ("opens", "last_start"))
                )
                model.at_least(ends[stop], [(ready[stop], 1), *scaled(left, -horizon)])
                if stop.number % 2 and stop.number - 1 in jobs:
                    gap = job["duration"] / scale
                    model.at_least(
                        ready[stop],
                        [(ready[jobs[stop.number - 1]], 1), *scaled(self._used(stop), horizon + gap)],
                        -horizon,
                    )
            if stop.source:
                model.at_least(begins[stop], [(ready[stop.source], 1), *scaled(self._used(stop), horizon)], -horizon)
        finishes = {own: model.column() for own in ends}
        for stop, column in finishes.items():
            model.at_least(column, [(ends[stop], 1), (self._arcs.columns[stop, self._end], horizon)], -horizon)
        return [*((column, 1) for column in finishes.values()), *((ends[own], -1) for own in self._starts)]

    def _add_loads(self) -> None:
        model, tables, big = self._model, self._tables, 2 * self._tables.capacity
        for body, towed in enumerate(self._towed):
            first = tables.bodies[body]["load"]
            loads = {stop: model.column(tables.capacity) for stop in self._stops}
            loads |= {own: model.column(first, lower=first) for own in self._starts}
            for (tail, head), column in towed.columns.items():
                if head != self._end:
                    change = tables.jobs[head.number]["change"] if head.kind == JOB else 0
                    model.at_least(
                        loads[head], [(loads[tail], 1), (self._uses[head, body], change), (column, big)], -big
                    )
            for stop in (stop for stop in self._stops if stop.kind == FETCH):
                before = loads[stop.source or self._starts[0]]
                model.at_least(loads[stop], [(before, 1), (self._uses[stop, body], big)], -big)

    def _decoded(self, values: NDArray[np.float64]) -> Code:
        code = np.full((len(self._tables.jobs), 6), NONE, np.int64)
        spare = iter(range(2 * len(self._tables.requests), len(code)))
        ways = [[*self._arcs.chains(values, start, self._end), []][0] for start in self._starts]
        nodes = {stop: stop.number if stop.kind == JOB else next(spare, NONE) for way in ways for stop in way}
        for vessel, way in enumerate(ways):
            for position, stop in enumerate(way):
                body = max(self._bodies, key=lambda own: values[self._uses[stop, own]])
                action = ATTACH if stop.kind == FETCH else LEAVE if values[self._leaves[stop, body]] > 0.5 else SERVE
                code[nodes[stop]] = (
                    vessel,
                    position,
                    body,
                    action,
                    stop.place,
                    nodes.get(stop.source or self._end, NONE),
                )
        return code

    def _encoded(self, code: Code) -> dict[int, float]:
        def stop_of(node: int) -> Stop:
            place, body, source = code[node, [PLACE_COLUMN, BODY_COLUMN, SOURCE_COLUMN]].tolist()
            if code[node, ACTION_COLUMN] == ATTACH:
                return Stop(FETCH, place, body) if source == NONE else Stop(FETCH, place, 0, stop_of(source))
            return Stop(JOB, place, node) if node < 2 * len(self._tables.requests) else Stop(DROP, place, body)

        ways, start = rows_of(code), dict[int, float]()
        for first in self._starts:
            nodes = ways.get(first.number, [])
            start |= self._arcs.of_way([first, *map(stop_of, nodes), self._end])
            for node in nodes:
                key = stop_of(node), int(code[node, BODY_COLUMN])
                start |= {self._uses[key]: 1} | ({self._leaves[key]: 1} if code[node, ACTION_COLUMN] == LEAVE else {})
        return start
