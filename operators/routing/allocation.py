"""Allocating the state of a search over routes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from equiroute.operators.front import no_front
from equiroute.operators.jit import Record, new_record
from equiroute.operators.rng import new_rng
from equiroute.operators.routing import loop_hooks  # noqa: F401  (it implements the search loop's hooks for `State`)
from equiroute.operators.routing.features import allocate_features
from equiroute.operators.routing.state import (
    CHAINING,
    COLLECTED_ROUTE,
    COLLECTOR,
    COLLECTOR_ROWS,
    COLLECTOR_VISITS,
    GAP,
    LEVEL,
    MOST_PARTNERS,
    NOTE,
    POOLED,
    ROUTE,
    SLOT,
    START,
    STEERING,
    STOP,
    TIMES,
    TOTALS,
    TRIAL_START,
    WORK,
    RouteCollector,
    Routes,
    Scratch,
    State,
    empty_code,
    set_levels,
    weighted_sum_factors,
)
from equiroute.operators.routing.tables import NEVER, Tables
from equiroute.operators.routing.terms import (
    FIRST_WEIGHTED_SUM,
    NUM_TERMS,
    Tracks,
    scheduler_for,
    term_of,
    terms_of,
    tracks_for,
    units,
)
from equiroute.operators.routing.timing.line import scheduler as line
from equiroute.operators.routing.timing.line_network import scheduler as line_network
from equiroute.operators.routing.timing.network import scheduler as network
from equiroute.operators.routing.timing.segments import scheduler as segments
from equiroute.operators.subset import new_subset
from equiroute.problems.model.measures import parts_of, plain_measures

SCHEDULERS: dict[str, Callable[[Tables], Any]] = {
    "segments": segments.allocate,
    "line": line.allocate,
    "network": lambda tables: (line_network if tables.has.rides else network).allocate(tables),
}


def new_state(
    tables: Tables, measures: Sequence[str], seed: int, for_export: bool = False, scheduler: str | None = None
) -> State:
    """A state that tracks the measures and has them as its levels, but no solution: load one before use.

    Its scheduler is the fastest that serves the problem and the measures, unless one is named.
    """
    scheduler = scheduler or scheduler_for(tables, measures)
    tracks = tracks_for(tables, measures, for_export, scheduler)
    candidate, accepted = _new_routes(tables, tracks), _new_routes(tables, tracks)
    collector = RouteCollector(
        new_record(COLLECTOR), np.zeros(COLLECTOR_ROWS, COLLECTED_ROUTE), np.zeros(COLLECTOR_VISITS, np.int32)
    )
    collector.control["ceiling"] = -np.inf
    steering, scratch, best = new_record(STEERING), _new_scratch(tables), empty_code(tables)
    steering["unit"], terms = units(tables), terms_of(tables, measures)
    _set_weighted_sums(steering, terms, tables.has.days)
    # A measure can be a level three times: under a limit, under a tolerance, and as it is.
    levels = np.zeros(3 * (NUM_TERMS + len(tables.hours) * tracks.workloads), LEVEL)
    needs_bundle = scheduler != "segments" or tables.has.days  # only the plainest problems go without
    state = State(
        tables,
        tracks,
        candidate,
        accepted,
        steering,
        levels,
        scratch,
        SCHEDULERS[scheduler](tables),
        allocate_features(tables, plain_measures(measures), needs_bundle),
        collector,
        no_front(),
        best,
        new_rng(seed),
    )
    set_levels(state, [(terms[name], 0, 0) for name in measures], num_caps=0)
    return state


def _set_weighted_sums(steering: Record, terms: dict[str, int], over_days: bool) -> None:
    for name, weighted_sum in terms.items():
        for part, weight in parts_of(name).items() if weighted_sum >= FIRST_WEIGHTED_SUM else ():
            term, steering["has_weighted_sums"] = term_of(part, over_days), True
            weighted_sum_factors(steering, weighted_sum)[term] = (
                weight * steering["unit"][weighted_sum] / steering["unit"][term]
            )
    parts = np.flatnonzero(steering["weighted_sum"].reshape(-1, NUM_TERMS).any(axis=0))
    steering["parts"][: len(parts)], steering["num_parts"] = parts, len(parts)


def _new_routes(tables: Tables, tracks: Tracks) -> Routes:
    num_routes, num_visits = len(tables.vehicles), len(tables.visits)
    return Routes(
        stops=np.zeros((num_routes, tables.max_stops + 1), STOP),
        times=np.zeros((num_routes * tracks.stop_times, tables.max_stops + 1), TIMES),
        routes=np.zeros(num_routes, ROUTE),
        more_loads=np.zeros((num_routes, tables.more_demands.shape[1]), np.int64),
        slots=np.zeros(num_visits, SLOT),
        starts=np.zeros(num_visits, START),
        visit_sums=np.zeros((num_routes, len(tracks.visit_terms)), np.int64),
        totals=new_record(TOTALS),
    )


def _new_scratch(tables: Tables) -> Scratch:
    num_routes, num_visits = len(tables.vehicles), len(tables.visits)
    work, notes = new_record(WORK), np.zeros(num_visits, NOTE)
    work["num_free"], notes["shortest_legs"] = num_visits, NEVER
    return Scratch(
        work=work,
        chaining=new_record(CHAINING),
        pool=np.zeros(num_visits, POOLED),
        ranking=np.zeros(num_visits, POOLED),
        notes=notes,
        free_visits=np.arange(num_visits, dtype=np.int64),
        is_foreign=np.zeros(num_routes, np.bool_),
        partners=np.zeros((num_visits, MOST_PARTNERS), np.int32),
        likely_idle=tables.kinds["first"].copy(),
        gaps=np.zeros(num_routes, GAP),
        touched=new_subset(num_routes),
        unsaved=new_subset(num_routes),
        candidates=np.zeros(num_routes + 1, np.int64),
        seen_at=np.zeros(num_routes, np.int64),
        unsettled=new_subset(num_visits),
        sequence=np.zeros(num_visits, np.int64),
        trial=np.zeros(num_visits, TRIAL_START),
    )
