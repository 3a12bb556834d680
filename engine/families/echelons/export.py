"""From a code to the document of a plan, with its load plans."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, groupby, pairwise
from typing import Any

import numpy as np

from equiroute.engine.families.echelons.kernels.loading import LATE, LAZY, new_stower
from equiroute.engine.families.echelons.kernels.moves import SATELLITE_COLUMN
from equiroute.engine.families.echelons.problem.model import Network
from equiroute.engine.families.echelons.reasons import obstacle, stows, why_crowded_out
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import ROUTE, rows_of
from equiroute.engine.families.kit.planner import Code, Planner
from equiroute.problems.kit.sites import Site


class Export:
    def __init__(self, planner: Planner, impossible: Mapping[str, str]) -> None:
        self._planner, self._impossible, self._cargo = planner, impossible, planner.tables.cargo
        self._network: Network = planner.problem
        self._items = [item for customer in self._network.customers for item in customer.items or ()]
        self._size = len(self._network.customers)

    def document(self, code: Code) -> dict[str, Any]:
        network = self._network
        if self._cargo.strategy == LAZY:
            code = self._packed(code)
        trucks = self._split_trucks(code) if network.has_loading else self._whole_trucks(code)
        routes = [{"vehicle": f"truck{number}", **own} for number, own in enumerate(trucks, 1)]
        routes += [{"vehicle": f"van{number}", **own} for number, own in enumerate(self._vans(code), 1)]
        crowded = why_crowded_out(
            network, [customer for customer in network.customers if customer.id not in self._impossible]
        )
        unserved = [
            {"visit": customer.id, "reason": self._impossible.get(customer.id, crowded)}
            | {"kind": "impossible" if obstacle(network, customer) else None}
            for customer, row in zip(network.customers, code, strict=False)
            if row[ROUTE] == NONE
        ]
        return {"routes": routes, "unserved": unserved}

    def _route(self, base: Site, stops: Sequence[Site], load: Sequence[tuple[int, int, int]]) -> dict[str, Any]:
        """A stop's `start` is the distance so far."""
        legs = (self._network.lengths[leg] for leg in pairwise(self._network.index[own.id] for own in (base, *stops)))
        calls = [
            {"visit": stop.id, "start": round(float(start), 6)}
            for stop, start in zip(stops, accumulate(legs), strict=True)
        ]
        stowed = [{"item": self._items[item].id, "across": across, "along": along} for item, across, along in load]
        return {"base": base.id, "stops": calls} | ({"load": stowed} if stowed else {})

    def _items_of(self, customers: Sequence[int]) -> list[int]:
        return [item for customer in customers for item in range(*self._cargo.first_items[customer : customer + 2])]

    def _vans(self, code: Code) -> Iterator[dict[str, Any]]:
        network, spots = self._network, code[len(code) - len(self._items) :, :2].tolist()
        for nodes in sorted(rows_of(code[: self._size]).values(), key=lambda own: code[own[0], SATELLITE_COLUMN]):
            load = [(item, spots[item][0], spots[item][1]) for item in self._items_of(nodes)]
            base = network.satellites[code[nodes[0], SATELLITE_COLUMN]]
            yield self._route(base, [network.customers[node] for node in nodes], load)

    def _whole_trucks(self, code: Code) -> Iterator[dict[str, Any]]:
        network, links = self._network, code[self._size :][code[self._size :, 0] != NONE]
        for trip in np.split(links, np.flatnonzero(links[:, 1] != NONE))[1:]:
            yield self._route(network.platforms[trip[0, 1]], [network.satellites[own] for own in trip[:, 0]], ())

    def _split_trucks(self, code: Code) -> Iterator[dict[str, Any]]:
        """Loading a plan into a new state packs its trucks."""
        network, planner = self._network, copy.copy(self._planner)
        planner.tables = planner.tables._replace(cargo=self._cargo._replace(strategy=LATE))
        shipments = planner.loaded(code).shipments
        due = code[self._cargo.items["customer"], SATELLITE_COLUMN]
        chain = code[self._size : self._size + len(network.satellites), 0].tolist()
        shipped = sorted(np.flatnonzero(due != NONE).tolist(), key=lambda item: shipments[item]["truck"])
        for _, group in groupby(shipped, lambda item: shipments[item]["truck"]):
            load = [(item, int(shipments[item]["across"]), int(shipments[item]["along"])) for item in group]
            stops = [network.satellites[own] for own in sorted({due[item] for item, _, _ in load}, key=chain.index)]
            yield self._route(network.platforms[shipments[load[0][0]]["platform"]], stops, load)

    def _packed(self, code: Code) -> Code:
        """After a search that has only counted area. A route for which no load plan is found is split."""
        code, stower, number = code.copy(), new_stower(self._cargo, 1), 0
        spots = code[len(code) - len(self._items) :]
        for rest in rows_of(code[: self._size]).values():
            while rest:
                count = next(own for own in range(len(rest), 0, -1) if stows(stower, self._cargo, rest[:own]))
                code[rest[:count], :2] = [(number, position) for position in range(count)]
                for item in self._items_of(rest[:count]):
                    spots[item, :2] = stower.sky.spots[item].tolist()
                rest, number = rest[count:], number + 1
        return code
