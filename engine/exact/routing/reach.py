"""Which legs a solution could take at all, and when. All times are in ticks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.routing.tables import NEVER, NONE, NOWHERE, Tables
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up
from equiroute.operators.routing.timing.network.tables import OTHER_VEHICLE
from equiroute.problems.model.problem import Problem


class Passage(NamedTuple):
    """A leg's measures, and the range of times at which it can be entered."""

    ticks: int
    length: float  # in the user's units
    earliest: int
    latest: int


def passages(problem: Problem, tables: Tables, legs: NDArray[np.int64], rounds_down: bool) -> dict[int, Passage]:
    """By row of `legs`, which has a vehicle and two choices of place or NONE, for those that no single rule forbids."""
    vehicles, choices, (origins, destinations) = tables.vehicles[legs[:, 0]], tables.ties.choices, legs[:, 1:].T
    leaves, returns = origins == NONE, destinations == NONE
    before, after = (np.where(ends == NONE, NONE, choices["visit"][ends]) for ends in (origins, destinations))
    here = np.where(leaves, vehicles["start"], choices["place"][origins])
    there = np.where(returns, vehicles["end"], choices["place"][destinations])
    minutes, lengths = (lookup(here, there) * (there != NOWHERE) for lookup in (problem.times, problem.lengths))
    ticks = (ticks_down if rounds_down else ticks_up)(minutes, tables.scale)
    lengths = lengths if rounds_down else ticks_up(lengths, tables.scale) / tables.scale
    opens, closes, duration = (tables.visits[name] for name in ("opens", "closes", "duration"))
    earliest = np.where(leaves, vehicles["opens"], np.maximum(vehicles["opens"], opens[before]) + duration[before])
    due = np.where(returns, vehicles["closes"], np.minimum(vehicles["closes"] - duration[after], closes[after]))
    latest = np.minimum(due - ticks, np.where(leaves, NEVER, closes[before] + duration[before]))

    is_out = (before == after) | (earliest > latest) | _breaks_link(tables, before, after, duration[before] + ticks)
    is_out |= (tables.barred[vehicles["kind"], before] & ~leaves) | (tables.barred[vehicles["kind"], after] & ~returns)
    count, index = len(problem.places), problem.place_index
    forbidden = [index[origin] * count + index[destination] for origin, destination in problem.forbidden]
    is_out |= np.isin(here.astype(np.int64) * count + there, forbidden) & (there != NOWHERE)
    rows = zip(*(column[~is_out].tolist() for column in (ticks, lengths, earliest, latest)), strict=True)
    return dict(zip(np.flatnonzero(~is_out).tolist(), map(Passage._make, rows), strict=True))


def _breaks_link(
    tables: Tables, before: NDArray[np.int64], after: NDArray[np.int64], apart: NDArray[np.int64]
) -> NDArray[np.bool_]:
    edges, widest = tables.ties.edges, dict[tuple[int, int], int]()
    for (other, lag, leads, rule), owner in zip(
        edges[["other", "lag", "leads", "vehicle"]].tolist(), edges["other"][edges["twin"]].tolist(), strict=True
    ):
        most = -NEVER if rule == OTHER_VEHICLE else -max(lag, tables.visits["duration"][owner] if leads else lag)
        widest[other, owner] = min(most, widest.get((other, owner), NEVER))
    return apart > np.array([widest.get(pair, NEVER) for pair in zip(before.tolist(), after.tolist(), strict=True)])


def last_time(problem: Problem, tables: Tables, longest: dict[int, int]) -> int:
    """No solution gains from ending later. `longest` has the longest leg from each visit, and from NONE.

    Once everything has opened, a wait that no link asks for can be cut out of all routes at once. What is left is at
    most a chain of all visits, legs and gaps.
    """
    edges, choices = tables.ties.edges, tables.ties.choices
    gaps = sum(edges["lag"][edges["lag"] > 0].tolist())
    for edge in edges[edges["leads"]]:
        here, there = (choices["place"][choices["visit"] == end["other"]] for end in (edges[edge["twin"]], edge))
        gaps += int(ticks_up(problem.times(here[:, None], there).max(), tables.scale))
    windows = tables.windows, tables.visits, tables.vehicles, tables.clients, choices
    last_opening = max(int(records["opens"].max(initial=0)) for records in windows)
    return min(NEVER, last_opening + sum(tables.visits["duration"].tolist()) + sum(longest.values()) + gaps)
