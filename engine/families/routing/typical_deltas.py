"""What a typical leg amounts to in each term, so that one set of weights suits problems of any scale."""

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.routing.features import feature_searches
from equiroute.operators.routing.tables import Tables
from equiroute.operators.routing.tables.legs import Lookup
from equiroute.operators.routing.terms import (
    LOST_PRIZES,
    NUM_TERMS,
    OVERLOAD,
    PLACE_COST,
    declarations,
    term_of,
    units,
)
from equiroute.problems.model.declaration import Unit
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.registry import EVERY_MEASURE

TYPICAL_NEIGHBOUR = 5
SAMPLE = 400  # places
MOST_LEGS_PER_LUMP = 5  # a huge fixed cost or prize must not hide the cost of travel
FILLER_FACTOR = 20  # on the leg to the nearest place


def typical_deltas(problem: Problem, tables: Tables) -> list[float]:
    """In each term's integers. A typical leg is the median one to the fifth nearest place."""
    visits, vehicles = tables.visits, tables.vehicles
    if len(visits) == 0 or len(vehicles) == 0:
        return [1.0] * NUM_TERMS
    # Where travel is slight, the visits set the scale of time.
    leg = _typical_leg(tables, problem.times, tables.shortcut)
    minutes = max(leg, visits["duration"].mean() / 10, 1)
    has_distances = problem.distances is not None
    length = max(_typical_leg(tables, problem.lengths, tables.distance_shortcut) if has_distances else leg, 1)
    prize = max(visits["prize"].mean(), 1)
    cost = vehicles["distance_cost"].mean() * length + vehicles["time_cost"].mean() * minutes
    cost += vehicles["travel_cost"].mean() * leg
    place_costs = tables.ties.choices["cost"]
    place_cost = place_costs[place_costs > 0].mean() / 2 if place_costs.any() else 1
    lumps = max(vehicles["fixed_cost"].mean(), prize, place_cost) / 100
    by_unit = {
        Unit.DISTANCE: length if length > 1 else minutes,
        Unit.COST: max(cost, min(lumps, MOST_LEGS_PER_LUMP * cost or lumps), 1),
    }
    deltas = np.array([by_unit.get(measure.unit, minutes) for measure in declarations()], float)
    deltas = np.where([measure.is_counted for measure in declarations()], units(tables), deltas)
    deltas[[OVERLOAD, LOST_PRIZES, PLACE_COST]] = max(visits["demand"].mean(), 1), prize, place_cost
    defaults = dict(zip(EVERY_MEASURE, deltas.tolist(), strict=False))
    for search in feature_searches():
        for name, delta in search.typical_deltas(tables, defaults).items():
            deltas[term_of(name)] = delta
    return deltas.tolist()


def _typical_leg(tables: Tables, lookup: Lookup, shortcut: int) -> float:
    """On a matrix with long shortcuts, a leg far longer than the nearest ones is a filler, and does not count."""
    places = np.union1d(tables.visits["place"], tables.vehicles["start"])
    rows = [lookup(place, places) for place in places[:: len(places) // SAMPLE + 1]]
    nearest = np.quantile([_to_neighbour(row, 1) for row in rows], 0.25)
    longest = shortcut / tables.scale / 2 if shortcut / tables.scale > FILLER_FACTOR * nearest > 0 else np.inf
    leg = np.median([_to_neighbour(row[row < longest], TYPICAL_NEIGHBOUR) for row in rows])
    if tables.has.windows:  # the nearest places may be due at other times
        origins, near = tables.visits["place"], tables.neighbours[:, : 2 * TYPICAL_NEIGHBOUR]
        legs = lookup(origins[:, None], origins[near[:, near.shape[1] // TYPICAL_NEIGHBOUR :]])
        leg = max(leg, legs[legs < longest].mean() if (legs < longest).any() else 0)
    return float(leg) * tables.scale


def _to_neighbour(lengths: NDArray[np.float64], neighbour: int) -> float:
    """Places at the same spot do not count, or a block of flats would make the typical leg 0."""
    apart = lengths[lengths > 0]
    rank = min(neighbour, len(apart)) - 1
    return float(np.partition(apart, rank)[rank]) if len(apart) else 0
