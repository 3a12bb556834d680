"""Tables for a proof on a day whose numbers the ticks cannot hold.

The kernels round what is used up and what is allowed down, so they miss a solution that fits exactly, such as three
visits of 20 seconds in one minute. A lower bound must cover that solution, so its model rounds the other way.
"""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from equiroute.operators.jit import Records
from equiroute.operators.routing.tables import NEVER, Tables
from equiroute.operators.routing.tables.legs import leg_numbers
from equiroute.operators.routing.tables.ticks import FINEST_SCALE, whole_scale
from equiroute.problems.model.problem import Problem

SLACK = 2  # ticks; a ride's windows follow from two rounded numbers
ROUND_SCALE = 10**4  # numbers with more decimals than this are taken for fractions, or for copies from a plan


def is_too_coarse(problem: Problem, tables: Tables) -> bool:
    """Beside huge numbers, the ticks may have to be coarser than the day's other numbers need."""
    return whole_scale(chain([_numbers(problem)], leg_numbers(problem)), 1) > tables.scale


def _numbers(problem: Problem) -> list[float]:
    numbers = [time for visit in problem.visits for time in (visit.duration, *chain(*visit.hard_windows))]
    numbers += [gap or 0 for link in problem.links for gap in (link.min_gap, link.max_gap)]
    for vehicle in problem.vehicles:
        numbers += [*vehicle.shift, vehicle.max_duration or 0, vehicle.max_distance or 0]
    return numbers


def may_fit_exactly(problem: Problem, tables: Tables, limits: Iterable[float]) -> bool:
    """Straight lines that are not whole are irrational, and do not add up to a round number."""
    if tables.scale < FINEST_SCALE:
        return False
    has_matrix = problem.matrix is not None or problem.distances is not None
    return has_matrix or bool(problem.rides) or whole_scale([_numbers(problem), list(limits)], 1) > ROUND_SCALE


def relaxed(tables: Tables) -> Tables:
    """With every rule of time and distance at least as lenient as the problem's. Legs are not part of this."""
    visits, edges = _widened(tables.visits), tables.ties.edges.copy()
    visits["duration"] -= visits["duration"] > 1
    edges["lag"] -= edges["lag"] > -NEVER
    vehicles = _raised(_widened(tables.vehicles), "max_duration", "max_distance")
    return tables._replace(
        visits=visits,
        windows=_widened(tables.windows),
        vehicles=vehicles,
        ties=tables.ties._replace(edges=edges),
        rides=tables.rides._replace(ends=_raised(tables.rides.ends, "longest")),
    )


def _raised(records: Records, *limits: str) -> Records:
    raised = records.copy()
    for name in limits:
        raised[name] = np.minimum(records[name] + SLACK, NEVER)
    return raised


def _widened(windows: Records) -> Records:
    widened = _raised(windows, "closes")
    widened["opens"] = np.maximum(windows["opens"] - SLACK, 0)
    return widened
