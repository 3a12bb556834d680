"""How often a search inserts chains of visits and takes up clusters, by what the problem's legs are like."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Record
from equiroute.operators.routing.tables import NEVER, Tables
from equiroute.operators.routing.tables.legs import SHORTCUT_SAMPLE

SAMPLE = 200  # places
LEAST_SHORTCUT = 0.2  # typical legs; less comes from rounding
LEAST_FILLER = 10  # typical legs
MOST_CHAIN_RATE = 0.4  # where nearly every leg is blocked


class Chaining(NamedTuple):
    filler: int  # a leg whose time plus distance is at least this stands for a missing road
    chain_rate: float
    needs_clusters: bool
    rescues_by_clusters: bool  # visits that are out may fit only together, though no shortcut has been seen

    def apply(self, record: Record, is_short: bool) -> None:
        """`is_short` says that required visits are out."""
        record["filler"], record["chain_rate"] = self.filler, self.chain_rate
        record["takes_clusters"] = self.needs_clusters or (is_short and self.rescues_by_clusters)


def chaining_for(tables: Tables, typical_leg: float, has_prizes: bool) -> Chaining:
    shortcut = max(tables.shortcut, tables.distance_shortcut)
    filler = shortcut // 2 if shortcut > 2 * LEAST_FILLER * typical_leg else NEVER
    needs_clusters = has_prizes or filler < NEVER or _has_shortcuts(tables, LEAST_SHORTCUT * typical_leg)
    return Chaining(filler, MOST_CHAIN_RATE * _blocked_share(tables, filler), needs_clusters, _may_need_others(tables))


def _has_shortcuts(tables: Tables, least: float) -> bool:
    """Whether one more stop can make a route feasible. To be quicker, it must save more than it takes."""
    is_quicker = tables.shortcut > max(least, tables.visits["duration"].min(initial=NEVER))
    is_shorter = tables.has.max_distance and tables.distance_shortcut > least
    return bool(tables.has.forbidden_legs or is_quicker or is_shorter)


def _may_need_others(tables: Tables) -> bool:
    """As the stop for a break, to fill a wait that is not allowed, or as a shortcut outside the sample."""
    has_breaks = tables.rides.duties["has_break"].any()
    has_timed_gaps = (tables.has.ties or tables.has.rides or tables.has.windows) and not tables.waits_on_the_way
    return bool(has_breaks or has_timed_gaps or len(tables.legs.distance) > SHORTCUT_SAMPLE)


def _blocked_share(tables: Tables, filler: int) -> float:
    """Of the legs between a sample of the places, those that are forbidden or fillers."""
    legs, places = tables.legs, np.union1d(tables.visits["place"], tables.vehicles["start"])
    places = places[:: len(places) // SAMPLE + 1]
    is_blocked: NDArray[np.bool_] = np.zeros((len(places),) * 2, bool)
    if tables.has.forbidden_legs:
        is_blocked |= np.unpackbits(legs.forbidden[places], axis=1, bitorder="little")[:, places] > 0
    if filler < NEVER:
        minutes = legs.minutes if tables.has.separate_times else legs.distance
        is_blocked |= sum(matrix[np.ix_(places, places)] for matrix in (legs.distance, minutes)) >= filler
    return float(is_blocked.mean()) if len(places) else 0.0
