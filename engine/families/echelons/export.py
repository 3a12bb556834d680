"""From a code to the routes of a plan, with their load plans."""

import copy
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby
from typing import Any

import numpy as np

from equiroute.engine.families.echelons.kernels.loading import LATE, LAZY, fits_on_van, new_packer
from equiroute.engine.families.echelons.kernels.state import ACROSS, ALONG, BASE, PLATFORM, SATELLITE, split_code
from equiroute.engine.families.echelons.problem.model import EchelonProblem
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import POSITION, ROUTE, routes_of
from equiroute.engine.families.kit.planner import Code, Planner
from equiroute.problems.kit.sites import Site


class Export:
    def __init__(self, planner: Planner, code: Code) -> None:
        self._planner, self._cargo, self._code = planner, planner.tables.cargo, code.copy()
        self._problem: EchelonProblem = planner.problem
        self._items = [item for customer in self._problem.customers for item in customer.items or ()]
        self._customers, self._tour, self._placements = split_code(planner.tables, self._code)

    def routes(self) -> list[dict[str, Any]]:
        if self._cargo.strategy == LAZY:
            self._pack_vans()
        trucks = self._split_trucks() if self._problem.has_loading else self._whole_trucks()
        routes = [{"vehicle": f"truck{number}", **route} for number, route in enumerate(trucks, 1)]
        return routes + [{"vehicle": f"van{number}", **route} for number, route in enumerate(self._vans(), 1)]

    def _route(self, base: Site, sites: Sequence[Site], load: Sequence[Sequence[int]]) -> dict[str, Any]:
        """A stop's `start` is the distance so far."""
        starts = accumulate(self._problem.lengths[leg] for leg in self._problem.legs([base, *sites]))
        stops = [{"visit": site.id, "start": round(float(start), 6)} for site, start in zip(sites, starts, strict=True)]
        placed = [{"item": self._items[item].id, "across": across, "along": along} for item, across, along in load]
        return {"base": base.id, "stops": stops} | ({"load": placed} if placed else {})

    def _items_of(self, customers: Sequence[int]) -> list[int]:
        return [item for customer in customers for item in range(*self._cargo.first_items[customer : customer + 2])]

    def _vans(self) -> Iterator[dict[str, Any]]:
        problem, bases = self._problem, self._customers[:, BASE]
        for nodes in sorted(routes_of(self._customers).values(), key=lambda nodes: bases[nodes[0]]):
            load = [(item, *self._placements[item, [ACROSS, ALONG]].tolist()) for item in self._items_of(nodes)]
            yield self._route(problem.satellites[bases[nodes[0]]], [problem.customers[node] for node in nodes], load)

    def _whole_trucks(self) -> Iterator[dict[str, Any]]:
        problem, tour = self._problem, self._tour[self._tour[:, SATELLITE] != NONE]
        for trip in np.split(tour, np.flatnonzero(tour[:, PLATFORM] != NONE))[1:]:
            satellites = [problem.satellites[number] for number in trip[:, SATELLITE]]
            yield self._route(problem.platforms[trip[0, PLATFORM]], satellites, ())

    def _split_trucks(self) -> Iterator[dict[str, Any]]:
        """Loading a code into a new state packs its trucks."""
        problem, planner = self._problem, copy.copy(self._planner)
        planner.tables = planner.tables._replace(cargo=self._cargo._replace(strategy=LATE))
        shipments, bases = planner.loaded(self._code).shipments, self._customers[self._cargo.items["customer"], BASE]
        truck_of, tour = shipments["truck"].item, self._tour[:, SATELLITE].tolist()
        for _, group in groupby(sorted(np.flatnonzero(bases != NONE).tolist(), key=truck_of), truck_of):
            items = list(group)
            load = [(item, *shipments[item][["across", "along"]].tolist()) for item in items]
            satellites = [problem.satellites[number] for number in tour if number in bases[items]]
            yield self._route(problem.platforms[shipments[items[0]]["platform"]], satellites, load)

    def _pack_vans(self) -> None:
        """After a search that has only counted area. A route for which no load plan is found is split."""
        packer, route = new_packer(self._cargo, 1), 0
        for rest in routes_of(self._customers).values():
            while rest:
                size = next(size for size in range(len(rest), 0, -1) if fits_on_van(packer, self._cargo, rest[:size]))
                self._customers[rest[:size], ROUTE], self._customers[rest[:size], POSITION] = route, range(size)
                for item in self._items_of(rest[:size]):
                    self._placements[item, [ACROSS, ALONG]] = packer.skyline.placements[item].tolist()
                rest, route = rest[size:], route + 1
