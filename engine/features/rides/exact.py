"""The measures that the MIP of rides knows, and the days that it can prove anything about."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import pairwise

import numpy as np

from equiroute.conf.settings import THREE_INDEX, TWO_INDEX
from equiroute.engine.exact.linear import Model, Terms, scaled
from equiroute.engine.exact.routing.features import Expressions, FeatureMip, Formulation
from equiroute.engine.exact.routing.model import DEPOT
from equiroute.engine.features.rides.fragments import Paths
from equiroute.engine.features.rides.mip import RideModel
from equiroute.engine.search.ordering import Names
from equiroute.operators.routing.tables import Tables
from equiroute.operators.routing.tables.ticks import ticks_up
from equiroute.problems.model.measures import SERVICE_WEIGHTS, is_weighted_sum, parts_of, plain_measures
from equiroute.problems.model.problem import Problem

MOST_VISITS = 400
ARC_MEASURES = ("distance", "ttt", "waiting_aboard")
NEED_DEPARTURES = ("duration", "service_cost")


def beyond_ride_model(tables: Tables, measures: Names) -> str | None:
    has, rules = tables.has, tables.rides.rules[0]
    lacking = {
        "breaks or attendants": rules["has_pauses"],
        "optional visits": has.optional_visits,
        "several windows for a visit": has.several_windows,
        "demands of visits": rules["has_fixed_loads"],
        "limits on distance": has.max_distance,
        "forbidden legs": has.forbidden_legs,
        "routes without waits": not tables.waits_on_the_way,
        **{f"measure {name}": name not in _MEASURES for name in plain_measures(measures)},
    }
    if what := next((what for what, is_there in lacking.items() if is_there), None):
        return f"the MIP for rides has no {what}"
    if not 0 < (size := int((~tables.visits["is_impossible"]).sum())) <= MOST_VISITS:
        return f"the MIP for rides takes 1 to {MOST_VISITS} visits, and there are {size:,}"
    return None


def _beyond_proof(problem: Problem, tables: Tables, measures: Names) -> str | None:
    if tables.has.ties:
        return "no MIP has both ties and rides, crews or latest departures"
    if reason := beyond_ride_model(tables, measures):
        return reason
    if tables.rides.rules[0]["is_metric"] and _has_shortcut(problem, tables):
        return "the travel times have a shortcut through a stop, which the windows of the rides do not allow for"
    return None


def _has_shortcut(problem: Problem, tables: Tables) -> bool:
    """The tables look for one among a sample of the places only."""
    places, stays = tables.visits["place"], tables.visits["duration"]
    legs = ticks_up(problem.times(places[:, None], places), tables.scale)
    return any(np.any(legs[:, stop, None] + stays[stop] + legs[stop] < legs) for stop in range(len(places)))


def ride_model(
    problem: Problem, tables: Tables, measures: Names, paths: Paths | None = None
) -> tuple[RideModel, dict[str, int]]:
    """With a column for each measure."""
    names = plain_measures(measures)
    needs_departures = any(name in NEED_DEPARTURES or (name == "cost" and tables.has.time_costs) for name in names)
    model = RideModel(problem, tables, needs_departures, paths)
    return model, {name: _add_measure(model, name) for name in measures}


def _add_measure(model: RideModel, name: str) -> int:
    column = model.column()
    for terms, constant in _weighted(model, parts_of(name)) if is_weighted_sum(name) else _MEASURES[name](model):
        model.at_least(column, terms, constant)
    return column


def _weighted(model: RideModel, weights: Mapping[str, float]) -> Expressions:
    return [([(_add_measure(model, part), weight) for part, weight in weights.items()], 0)]


def _over_legs(model: RideModel, value: Callable[[int, int, int], float]) -> Terms:
    """`value` is of a kind of vehicle and a leg."""
    terms = [(column, value(*join)) for column, join in model.joins.items()]
    for column, fragment in model.fragments.items():
        terms.append((column, sum(value(fragment.kind, *leg) for leg in pairwise(fragment.visits))))
    return terms


def _cost(model: RideModel) -> Expressions:
    def cost(kind: int, origin: int, destination: int) -> float:
        vehicle, length = model.models[kind], model.lengths[kind][origin][destination]
        driving = vehicle.travel_cost * model.minutes[kind][origin][destination]
        return vehicle.distance_cost * length + driving + vehicle.fixed_cost * (origin == DEPOT)

    return [(_over_legs(model, cost) + [(column, vehicle.time_cost) for column, vehicle in model.durations], 0)]


def _waits_in_rides(model: RideModel) -> Iterator[tuple[int, Terms, Terms]]:
    """For each pickup: the time of its ride without waits, and a column for those."""
    day = model.day
    works: dict[int, Terms] = {visit: [] for visit in day.visits if day.boards[visit] > 0}
    least: dict[int, Terms] = {pickup: [] for pickup in works}
    for column, fragment in model.fragments.items():
        for first, last in day.rides_in(fragment.visits):
            pickup = fragment.visits[first]
            works[pickup].append((column, fragment.work[last] - fragment.work[first] - day.stay[pickup]))
            least[pickup].append((column, fragment.least_wait(first, last)))
    for pickup, work in works.items():
        wait, between = model.column(), [(model.start[day.partner[pickup]], 1.0), (model.start[pickup], -1.0)]
        model.at_least(wait, between + scaled(work, -1), -day.stay[pickup])
        model.at_least(wait, least[pickup])  # implied, but it tightens the relaxation
        yield pickup, work, [(wait, 1)]


def _rides(model: RideModel) -> list[tuple[Terms, float]]:
    return [(work + wait, 0) for _, work, wait in _waits_in_rides(model)]


def _mean_ride(model: RideModel) -> Expressions:
    rides = _rides(model)
    return [([term for terms, _ in rides for term in scaled(terms, 1 / len(rides))], 0)]


def _excess_ride(model: RideModel) -> Expressions:
    total = []
    for pickup, work, wait in _waits_in_rides(model):
        total.append((excess := model.column(), 1.0))
        model.at_least(excess, work + wait, model.day.stay[pickup] - model.day.step[pickup][model.day.partner[pickup]])
    return [(total, 0)]


def _passenger_waiting(model: RideModel) -> Expressions:
    people = model.tables.rides.ends["people"]
    return [([term for pickup, _, wait in _waits_in_rides(model) for term in scaled(wait, people[pickup])], 0)]


def _waiting_aboard(model: RideModel) -> Iterator[tuple[Terms, float]]:
    day, start, before = model.day, model.start, {visit: model.column() for visit in model.day.visits}
    for (one, other), used in model.loaded_uses.items():
        gap = [(start[other], 1.0), (start[one], -1.0), (before[other], -1.0)]
        model.bound_if(used, gap, day.step[one][other], day.closes[other] - day.opens[one])
    yield [(column, 1) for column in before.values()], 0
    yield [(column, fragment.least_wait(0, -1)) for column, fragment in model.fragments.items()], 0


def _duration(model: RideModel) -> Iterator[tuple[Terms, float]]:
    yield [(column, 1) for column, _ in model.durations], 0
    yield _travel(model), sum(model.day.stay[visit] for visit in model.day.visits)


def _distance(model: RideModel) -> Terms:
    return _over_legs(model, lambda kind, origin, destination: model.lengths[kind][origin][destination])


def _travel(model: RideModel) -> Terms:
    return _over_legs(model, lambda kind, origin, destination: model.minutes[kind][origin][destination])


_MEASURES: dict[str, Callable[[RideModel], Expressions]] = {
    "distance": lambda model: [(_distance(model), 0)],
    "ttt": lambda model: [(_travel(model), 0)],
    "vehicles": lambda model: [(_over_legs(model, lambda kind, origin, destination: origin == DEPOT), 0)],
    "cost": _cost,
    "duration": _duration,
    "mean_ride": _mean_ride,
    "max_ride": _rides,
    "excess_ride": _excess_ride,
    "waiting_aboard": _waiting_aboard,
    "passenger_waiting": _passenger_waiting,
    "service_cost": lambda model: _weighted(model, SERVICE_WEIGHTS),
}


def _beyond_arc_model(problem: Problem, tables: Tables, measures: Names) -> str | None:
    if not (problem.rides and tables.rides.rules[0]["is_metric"]):
        return "the branch-and-cut models need rides, and travel times without shortcuts"
    if lacking := next((name for name in plain_measures(measures) if name not in ARC_MEASURES), None):
        return f"the branch-and-cut models have no measure {lacking}"
    return _beyond_proof(problem, tables, measures)


def _arc_model(problem: Problem, tables: Tables, measures: Names, name: str) -> tuple[Model, dict[str, int]]:
    from equiroute.engine.features.rides.arc_models.model import arc_model  # slow to import, and seldom needed

    return arc_model(problem, tables, measures, has_three_indices=name == THREE_INDEX)


_FRAGMENTS = Formulation(lambda tables: tables.has.rides, _beyond_proof, ride_model)
MIP = FeatureMip(
    formulation=_FRAGMENTS,
    baselines={
        name: _FRAGMENTS._replace(beyond_proof=_beyond_arc_model, build=partial(_arc_model, name=name))
        for name in (TWO_INDEX, THREE_INDEX)
    },
)
