"""From a problem to its tables."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.chain import End
from equiroute.operators.jit import Records
from equiroute.operators.routing.features import feature_searches, tabulate_features
from equiroute.operators.routing.legs import find_neighbours
from equiroute.operators.routing.tables import (
    CLIENT,
    KIND,
    NEVER,
    NONE,
    NOWHERE,
    STEPS_PER_MINUTE,
    VEHICLE,
    VISIT,
    WINDOW,
    ProblemFlags,
    Tables,
    frozen,
)
from equiroute.operators.routing.tables.legs import leg_numbers, shortcut, tabulate_legs
from equiroute.operators.routing.tables.ticks import FINEST_SCALE, finest_scale, ticks_down, ticks_up, whole_scale
from equiroute.operators.routing.timing.line.tables import no_rides
from equiroute.operators.routing.timing.network.tables import no_ties
from equiroute.problems.completion.impossible import may_serve
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.model.declaration import Total
from equiroute.problems.model.measures import plain_measures
from equiroute.problems.model.problem import ANY_TIME, Problem, Vehicle
from equiroute.problems.model.registry import EVERY_MEASURE

NUM_NEIGHBOURS = 100
MAX_CELLS = 6_000_000  # routes times their room for stops
FEWEST_ROUTES = 1_000  # that are kept when a fleet is cut down to MAX_CELLS
LARGEST_COST = 2**52  # in ticks, so that a float holds it exactly


def build_tables(
    given: Problem,
    impossible: Collection[int],
    measures: Sequence[str] = (),
    more_costs: Sequence[float] = (),
    finds_neighbours: bool = True,
) -> Tables:
    """A visit for several people has a row for each. Those of its helpers come after all the problem's visits.

    Vehicles beyond the number of visits are dropped, but for one of each kind if a measure counts idle ones. A
    dispersion counts each of them.
    """
    totals = {EVERY_MEASURE[name].total for name in plain_measures(measures)}
    num_idle = len(given.vehicles) if Total.DISPERSION in totals else int(Total.RANGE in totals)
    leads = [
        *range(len(given.visits)),
        *(row for row, visit in enumerate(given.visits) for _ in range(visit.people - 1)),
    ]
    has_helpers = len(leads) > len(given.visits)
    problem = replace(given, visits=tuple(given.visits[lead] for lead in leads)) if has_helpers else given
    scale = _time_scale(problem)
    models = [problem.vehicles[kind[0]] for kind in problem.fleet]
    demands, capacities = _loads(problem, models)
    cost_scale = _cost_scale(problem, models, scale, more_costs)
    visits, clients = _visits_and_clients(problem, scale)
    windows = _windows(problem, visits, scale)
    visits["demand"], visits["is_impossible"] = demands[:, 0], np.isin(leads, list(impossible))
    visits["prize"] = np.round(np.array([visit.prize or 0 for visit in problem.visits]) * cost_scale)
    visits["remoteness"] = _remoteness(problem, models, visits["place"], scale)
    helpers = visits[len(given.visits) :]
    helpers["is_helper"], helpers["is_optional"], helpers["prize"], helpers["deadline"] = True, True, 0, NEVER
    by_kind = _vehicles(problem, models, scale, cost_scale)
    by_kind["capacity"] = capacities[:, 0]
    vehicles, kinds, max_stops = _routes(problem.fleet, by_kind, visits, len(visits) + num_idle)
    barred = _barred(problem, models)
    tables = Tables(
        legs=tabulate_legs(problem, scale),
        visits=visits,
        windows=windows,
        clients=clients,
        vehicles=vehicles,
        first_route=np.array([0, len(vehicles)], np.int64),
        hours=vehicles["closes"] - vehicles["opens"],
        kinds=kinds,
        barred=barred,
        more_demands=demands[:, 1:].copy(),
        more_capacities=capacities[:, 1:].copy(),
        neighbours=np.zeros((0, 0), np.int32),
        ties=no_ties(leads),
        rides=no_rides(),
        features=End(),
        has=_flags(problem, models, demands, barred),
        shortcut=shortcut(problem, problem.times, scale),
        distance_shortcut=shortcut(problem, problem.lengths, scale),
        horizon=_horizon(problem, visits, scale),
        max_stops=max_stops,
        num_impossible=int((visits["is_impossible"] & ~visits["is_optional"]).sum()),
        waits_on_the_way=problem.waits_on_the_way,
        scale=scale,
        cost_scale=cost_scale,
    )
    for feature in feature_searches():
        tables = feature.fill_tables(problem, tables, measures)
    tables = tables._replace(features=tabulate_features(problem, tables, plain_measures(measures)))
    return with_neighbours(tables) if finds_neighbours else tables


def with_neighbours(tables: Tables) -> Tables:
    neighbours = np.zeros((len(tables.visits), min(len(tables.visits), NUM_NEIGHBOURS)), np.int32)
    find_neighbours(frozen(tables), neighbours, np.zeros(neighbours.shape[1]))
    return frozen(tables._replace(neighbours=neighbours))


def neighbours_by_travel(tables: Tables, rows: NDArray[np.integer]) -> NDArray[np.int32]:
    """Among these visits, as indices into `rows`, and whatever their windows."""
    return with_neighbours(
        tables._replace(visits=tables.visits[rows], has=tables.has._replace(windows=False))
    ).neighbours


def _time_scale(problem: Problem) -> int:
    """Ticks in a minute: as many as make every time whole, as far as the longest solution allows."""
    times = [*_times(problem), *_time_limits(problem)]
    busy = sum(visit.duration for visit in problem.visits) + 2 * len(problem.visits) * _longest_leg(problem)
    finest = finest_scale(max(filter(math.isfinite, times)) + busy)
    return whole_scale(chain([times], leg_numbers(problem)), STEPS_PER_MINUTE, finest)


def _longest_leg(problem: Problem) -> float:
    """An upper bound, on its time and on its distance."""
    matrices = [matrix.max(initial=0) for matrix in (problem.matrix, problem.distances) if matrix is not None]
    return float(max([3 * np.abs(problem.coordinates).max(initial=0), *matrices]))


def _time_limits(problem: Problem) -> list[float]:
    """Upper limits, for which files often give a huge number to mean none."""
    limits = [closes for visit in problem.visits for _, closes in visit.windows]
    for vehicle in problem.vehicles:
        limits += [vehicle.shift[1], vehicle.max_duration or 0, vehicle.max_distance or 0]
    return limits


def _times(problem: Problem) -> list[float]:
    """All but `_time_limits`."""
    times = [visit.duration for visit in problem.visits]
    times += [opens for visit in problem.visits for opens, _ in visit.windows]
    times += [time for visit in problem.visits for time in visit.soft_window or ()]
    times += [problem.now, *(time for feature in feature_searches() for time in feature.times(problem))]
    times += [vehicle.shift[0] for vehicle in problem.vehicles]
    return times + [
        time for client in problem.clients for time in (client.deadline or 0, *(client.preferred_window or ()))
    ]


def _last_time(problem: Problem) -> float:
    """The last time that the problem names. No solution waits for a limit, so a huge one counts only in part."""
    limits = (min(limit, MAX_NUMBER) for limit in _time_limits(problem) if math.isfinite(limit))
    return max(chain(filter(math.isfinite, _times(problem)), limits))


def _horizon(problem: Problem, visits: Records, scale: int) -> int:
    """The last time that the problem names, and then time for every link's wait and a round trip to each visit."""
    last = _last_time(problem)
    last += sum(max(0, link.min_gap or 0, -(link.max_gap or 0)) for link in problem.links)
    return min(NEVER, round(last * scale) + sum(visits["duration"].tolist()) + 2 * sum(visits["remoteness"].tolist()))


def _needs_lines(problem: Problem) -> bool:
    """Whether its routes are scheduled as lines. The network alone can give breaks, if routes may wait for them."""
    if not problem.has_ties or not problem.waits_on_the_way:
        return problem.has_rides_or_duties
    return bool(problem.rides or problem.crew) or any(model.latest_departure is not None for model in problem.vehicles)


def _flags(
    problem: Problem, models: list[Vehicle], demands: NDArray[np.int64], barred: NDArray[np.bool_]
) -> ProblemFlags:
    return ProblemFlags(
        windows=any(visit.hard_windows for visit in problem.visits),
        several_windows=any(len(visit.hard_windows) > 1 for visit in problem.visits),
        shift_ends=any(model.shift[1] < math.inf for model in models),
        max_duration=any(model.max_duration is not None for model in models),
        max_distance=any(model.max_distance is not None for model in models),
        separate_times=problem.distances is not None,
        more_loads=demands.shape[1] > 1,
        barred_visits=bool(barred.any()),
        forbidden_legs=bool(problem.forbidden),
        optional_visits=any(visit.prize is not None for visit in problem.visits),
        time_costs=any(model.time_cost for model in models),
        soft_windows=any(visit.soft_window for visit in problem.visits),
        ties=problem.has_ties,
        choices=any(len(visit.places) > 1 for visit in problem.visits),
        rooms=False,  # the feature `ties` finds out
        tied_breaks=any(model.rest for model in models) and not _needs_lines(problem),
        rides=_needs_lines(problem),
        days=False,
        commitments=bool(problem.earlier and (problem.now or problem.earlier.fixed)),
    )


def _loads(problem: Problem, models: list[Vehicle]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Demands and capacities. Each dimension is stretched to the largest mean demand, so that excesses can be added."""
    size = max([1, *(len(visit.demand) for visit in problem.visits), *(len(model.capacity) for model in models)])
    demands = np.array([visit.demand or (0,) * size for visit in problem.visits], float).reshape(-1, size).T
    capacities = np.array([model.capacity or (math.inf,) * size for model in models], float).reshape(-1, size).T
    scales = [
        whole_scale(pair, 1, finest_scale(pair[0].sum() * size)) for pair in zip(demands, capacities, strict=True)
    ]
    means = [max(1, row.sum() * scale / max(1, len(row))) for row, scale in zip(demands, scales, strict=True)]
    column, stretch = np.array(scales)[:, None], np.array([[round(max(means) / mean)] for mean in means])
    limits = np.minimum(ticks_down(capacities, column), NEVER // stretch)
    return (ticks_up(demands, column) * stretch).T, (limits * stretch).T


def _cost_scale(problem: Problem, models: list[Vehicle], scale: int, more: Sequence[float]) -> float:
    """Ticks in a unit of cost: as many as make every cost whole, as far as the dearest solution allows."""
    rates = [rate for model in models for rate in (model.distance_cost, model.travel_cost, model.time_cost)]
    lumps = [*(model.fixed_cost for model in models), *(visit.prize or 0 for visit in problem.visits)]
    lumps += [cost for visit in problem.visits for cost in visit.places.values()] + list(more)
    longest = max(_longest_leg(problem), _last_time(problem))
    dearest = (1 + len(problem.visits)) * (1 + 2 * max(lumps, default=0) + 4 * max(rates, default=0) * longest)
    exact = max(min(scale * whole_scale([rates], 1), 100 * FINEST_SCALE), whole_scale([lumps], 1))
    return float(min(exact, 10 ** math.floor(math.log10(LARGEST_COST / dearest))))


def _vehicles(problem: Problem, models: list[Vehicle], scale: int, cost_scale: float) -> Records:
    """One of each kind."""
    vehicles = np.zeros(len(models), VEHICLE)
    vehicles["kind"] = range(len(models))
    vehicles["start"] = [problem.place_index[model.start] for model in models]
    vehicles["end"] = [NOWHERE if model.end is None else problem.place_index[model.end] for model in models]
    vehicles["opens"] = ticks_up([model.shift[0] for model in models], scale)
    vehicles["closes"] = ticks_down([model.shift[1] for model in models], scale)
    for name in ("max_duration", "max_distance"):
        limits = (getattr(model, name) for model in models)
        vehicles[name] = ticks_down([math.inf if limit is None else limit for limit in limits], scale)
    for name, ticks in (("fixed_cost", 1), ("distance_cost", scale), ("travel_cost", scale), ("time_cost", scale)):
        vehicles[name] = [getattr(model, name) * cost_scale / ticks for model in models]
    if problem.distances is None:
        vehicles["distance_cost"] += vehicles["travel_cost"]
        vehicles["travel_cost"] = 0
    return vehicles


def _largest_limits(vehicles: Records) -> list[tuple[str, int]]:
    """On the sum of a field of the visits of one route."""
    longest = np.minimum(vehicles["closes"] - vehicles["opens"], vehicles["max_duration"]).max(initial=0)
    return [("duration", longest), ("demand", vehicles["capacity"].max(initial=0))]


def room_for_stops(vehicles: Records, visits: Records) -> int:
    """Twice what any rule lets a route hold."""
    counts = (np.sort(visits[name]).cumsum().searchsorted(limit, "right") for name, limit in _largest_limits(vehicles))
    return min(len(visits), 2 * int(min(counts)) + 10)


def _routes(fleet: Sequence[list[int]], by_kind: Records, visits: Records, enough: int) -> tuple[Records, Records, int]:
    """The vehicle of each route, the kinds, and a route's room for stops."""
    max_stops, limits = room_for_stops(by_kind, visits), _largest_limits(by_kind)
    counts = np.array([min(len(kind), max(1, enough)) for kind in fleet], np.int64)
    needed = max(int(visits[name].sum() // max(1, limit)) for name, limit in limits)
    affordable = max(FEWEST_ROUTES, 2 * needed, MAX_CELLS // max(1, max_stops))
    while counts.sum() > affordable and counts.max() > 1:
        counts = np.minimum(counts, counts.max() * 9 // 10)
    max_stops = min(max_stops, max(MAX_CELLS, 4 * len(visits)) // max(1, int(counts.sum())))

    kinds, vehicles = np.zeros(len(fleet), KIND), np.repeat(by_kind, counts)
    kinds["first"], kinds["count"] = counts.cumsum() - counts, counts
    vehicles["index"] = [index for kind, count in zip(fleet, counts, strict=True) for index in kind[:count]]
    vehicles["person"] = range(len(vehicles))
    return vehicles, kinds, max_stops


def _visits_and_clients(problem: Problem, scale: int) -> tuple[Records, Records]:
    clients = np.zeros(len(problem.clients), CLIENT)
    for index, client in enumerate(problem.clients):
        window = [round(bound * scale) for bound in client.preferred_window or ()] or [0, NEVER]
        clients[index] = (NONE, 0, *window)

    client_index = {client.id: index for index, client in enumerate(problem.clients)}
    visits = np.zeros(len(problem.visits), VISIT)
    visits["duration"] = ticks_up([visit.duration for visit in problem.visits], scale)
    visits["is_optional"] = [visit.prize is not None for visit in problem.visits]
    visits["tag"] = np.random.default_rng(0).integers(0, 2**64, len(visits), np.uint64)
    for index, visit in enumerate(problem.visits):
        owner, deadline, row = client_index[visit.client], problem.deadline_of(visit), visits[index]
        row["place"], row["client"] = problem.place_index[problem.place_of(visit).id], owner
        row["deadline"] = NEVER if deadline is None else round(deadline * scale)
        row["sibling"] = clients["first_visit"][owner]
        clients["first_visit"][owner] = index
        clients["num_visits"][owner] += 1
    return visits, clients


def _windows(problem: Problem, visits: Records, scale: int) -> Records:
    """All windows in a row. Each visit is told where its windows are."""
    by_visit = [visit.hard_windows or (ANY_TIME,) for visit in problem.visits]
    bounds = np.array([window for windows in by_visit for window in windows], float).reshape(-1, 2)
    windows = np.zeros(len(bounds), WINDOW)
    windows["closes"] = ticks_down(bounds[:, 1], scale)
    windows["opens"] = np.minimum(ticks_up(bounds[:, 0], scale), windows["closes"])  # a window may lie between ticks
    counts = np.array([len(windows) for windows in by_visit], np.int64)
    visits["num_windows"], visits["first_window"] = counts, counts.cumsum() - counts
    visits["opens"], visits["closes"] = windows["opens"][visits["first_window"]], windows["closes"][counts.cumsum() - 1]
    return windows


def _remoteness(problem: Problem, models: list[Vehicle], places: NDArray[np.int32], scale: int) -> NDArray[np.int64]:
    nearest = np.full(len(places), math.inf if models else 0)
    for start in {problem.place_index[model.start] for model in models}:
        nearest = np.minimum(nearest, problem.times(start, places))
    return ticks_up(nearest, scale)


def _barred(problem: Problem, models: list[Vehicle]) -> NDArray[np.bool_]:
    choosy = [index for index, visit in enumerate(problem.visits) if visit.skills or visit.vehicles is not None]
    barred = np.zeros((len(models), len(problem.visits)), np.bool_)
    for row, model in zip(barred, models, strict=True):
        row[choosy] = [not may_serve(model, problem.visits[index]) for index in choosy]
    return barred
