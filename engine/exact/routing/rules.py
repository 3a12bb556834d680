"""The rules of vehicles and windows as rows of the MIP. Shifts are part of its core."""

from equiroute.engine.exact.linear import Terms, scaled
from equiroute.engine.exact.routing.features import feature_mips
from equiroute.engine.exact.routing.model import DEPOT, RoutingModel
from equiroute.engine.search.protocols import Code
from equiroute.operators.routing.tables import NEVER
from equiroute.problems.checker.calls import TOLERANCE


def add_rules(model: RoutingModel, code: Code | None = None) -> None:
    """With those of the features. `code` is the solution to whose legs the model is confined, if it is."""
    tables = model.tables
    for vehicle in model.travel:
        limits = tables.vehicles[vehicle]
        _add_capacities(model, vehicle)
        if limits["max_distance"] < NEVER:
            model.row(model.distance[vehicle], upper=limits["max_distance"] / tables.scale)
        if limits["max_duration"] < NEVER:
            model.row(duration_of(model, vehicle), upper=limits["max_duration"] / tables.scale)
    for visit in model.visits if tables.has.windows else ():
        _add_windows(model, visit)
    for mip in feature_mips():
        mip.add_rules(model, code)


def duration_of(model: RoutingModel, vehicle: int) -> Terms:
    """At least the time from the vehicle's departure to its return."""
    departure, back, duration, slack = model.column(model.horizon), model.column(), model.column(), 2 * model.horizon
    for leg, used in model.uses.items():
        origin, destination = model.visit_of[leg.origin], model.visit_of[leg.destination]
        if leg.vehicle == vehicle and leg.origin == DEPOT:
            terms = [(departure, 1), (model.start[destination], -1), (used, slack + model.minutes(leg))]
            model.row(terms, upper=slack)
        elif leg.vehicle == vehicle and leg.destination == DEPOT:
            stay = model.duration[origin] + model.minutes(leg)
            model.at_least(back, [(model.start[origin], 1), (used, slack + stay)], -slack)
    model.at_least(duration, [(back, 1), (departure, -1)])
    model.at_least(duration, model.travel[vehicle] + model.service[vehicle])
    return [(duration, 1)]


def _add_capacities(model: RoutingModel, vehicle: int) -> None:
    """From the problem's numbers, since the tables round them. Pooled vehicles have room for everything."""
    problem, leads = model.problem, model.tables.ties.visits["lead"]
    demands = {visit: demand for visit in model.visits if (demand := problem.visits[leads[visit]].demand)}
    for dimension, capacity in enumerate(problem.vehicles[model.tables.vehicles["index"][vehicle]].capacity):
        if capacity + TOLERANCE < sum(demand[dimension] for demand in demands.values()):
            loads = (scaled(model.makes[visit].get(vehicle, ()), demands[visit][dimension]) for visit in demands)
            model.row([term for load in loads for term in load], upper=capacity + TOLERANCE)


def _add_windows(model: RoutingModel, visit: int) -> None:
    data, scale = model.tables.visits[visit], model.tables.scale
    windows = model.tables.windows[data["first_window"] :][: data["num_windows"]].tolist()
    chosen = model.windows[visit] = [(model.column(1, integer=True), closes) for _, closes in windows]
    model.row([*((column, 1) for column, _ in chosen), (model.served[visit], -1)], 0, 0)
    model.at_least(
        model.start[visit], [(column, opens / scale) for (column, _), (opens, _) in zip(chosen, windows, strict=True)]
    )
    latest = [(column, min(closes / scale, model.horizon)) for column, closes in chosen]
    model.row([*latest, (model.start[visit], -1)], lower=0)
