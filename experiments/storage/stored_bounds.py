"""The bounds in a checkpoint, in the user's units, so that a resumed run starts from them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from equiroute.engine.exact.proofs import Bound
from equiroute.engine.search.objectives import Objectives
from equiroute.engine.search.ordering import Cap, Rank, measure_of


def packed_bounds(objectives: Objectives, bounds: Mapping[str, Bound]) -> list[dict[str, Any]]:
    return [
        {
            "measure": name,
            "bound": objectives.user_value(name, bound.ticks),
            "caps": [_packed_cap(objectives, cap) for cap in bound.caps],
            "relaxed": bound.relaxed,
            "nodes": bound.num_nodes,
        }
        for name, bound in bounds.items()
        if math.isfinite(bound.ticks)
    ]


def _packed_cap(objectives: Objectives, cap: Cap) -> dict[str, Any]:
    name, rank = measure_of(cap), cap.of.rank if isinstance(cap.of, Rank) else 0
    return {"measure": name, "rank": rank, "most": objectives.user_value(name, cap.most)}


def stored_bounds(objectives: Objectives, records: Sequence[Mapping[str, Any]]) -> dict[str, Bound]:
    def ticks(name: str, value: float) -> float:
        return (value - objectives.zeros.get(name, 0)) * objectives.units[name]

    def cap(measure: str, rank: int, most: float) -> Cap:
        return Cap(Rank(measure, rank) if rank else measure, round(ticks(measure, most)))

    return {
        record["measure"]: Bound(
            ticks(record["measure"], record["bound"]),
            tuple(cap(**each) for each in record["caps"]),
            tuple(map(str, record["relaxed"])),
            int(record["nodes"]),
        )
        for record in records
    }
