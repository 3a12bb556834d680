"""How often a search inserts chains of visits and takes up clusters, by what the problem's legs are like."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Record
from equiroute.operators.routing.tables import NEVER, Tables

SAMPLE = 200  # places
LEAST_SHORTCUT = 0.2  # typical legs; less comes from rounding
LEAST_FILLER = 10  # typical legs
MOST_CHAIN_RATE = 0.4  # where nearly every leg is blocked


class Chaining(NamedTuple):
    filler: int  # a leg whose time plus distance is at least this stands for a missing road
    chain_rate: float
    needs_clusters: bool

    def apply(self, record: Record, is_short: bool) -> None:
        """`is_short` says that required visits are out. They may fit only together, even on a metric matrix."""
        record["filler"], record["chain_rate"] = self.filler, self.chain_rate
        record["takes_clusters"] = self.needs_clusters or is_short


def chaining_for(tables: Tables, typical_leg: float, has_prizes: bool) -> Chaining:
    shortcut = max(tables.shortcut, tables.distance_shortcut)
    filler = shortcut // 2 if shortcut > 2 * LEAST_FILLER * typical_leg else NEVER
    has_shortcuts = shortcut > LEAST_SHORTCUT * typical_leg or tables.has.forbidden_legs
    return Chaining(filler, MOST_CHAIN_RATE * _blocked_share(tables, filler), has_prizes or has_shortcuts)


def _blocked_share(tables: Tables, filler: int) -> float:
    """Of the legs between a sample of the places, those that are forbidden or fillers."""
    legs, places = tables.legs, np.union1d(tables.visits["place"], tables.vehicles["start"])
    places = places[:: len(places) // SAMPLE + 1]
    is_blocked: NDArray[np.bool_] = np.zeros((len(places),) * 2, bool)
    if tables.has.forbidden_legs:
        is_blocked |= np.unpackbits(legs.forbidden[places], axis=1, bitorder="little")[:, places] > 0
    if filler < NEVER:
        minutes = legs.minutes if tables.has.own_minutes else legs.distance
        is_blocked |= sum(matrix[np.ix_(places, places)] for matrix in (legs.distance, minutes)) >= filler
    return float(is_blocked.mean()) if len(places) else 0.0
