"""The measures as rows of the MIP. Each yields the expressions of which the measure is the largest."""

from collections.abc import Iterable, Iterator

from equiroute.engine.exact.linear import Terms, scaled
from equiroute.engine.exact.routing.features import Expressions, MeasureRows, feature_mips
from equiroute.engine.exact.routing.model import RoutingModel
from equiroute.engine.exact.routing.rules import duration_of
from equiroute.engine.search.protocols import NoModelError
from equiroute.problems.model.measures import is_weighted_sum, parts_of


def add_measure(model: RoutingModel, name: str, least: float = 0) -> int:
    """A column that is at least the measure and `least`, and equals the larger when minimised."""
    column = model.column(lower=least)
    for terms, constant in _weighted_sum(model, name) if is_weighted_sum(name) else _rows_for(name)(model):
        model.at_least(column, terms, constant)
    return column


def modelled_measures() -> dict[str, MeasureRows]:
    return _CORE | {name: rows for mip in feature_mips() for name, rows in mip.measures.items()}


def _rows_for(name: str) -> MeasureRows:
    if rows := modelled_measures().get(name):
        return rows
    raise NoModelError(f"the MIP has no measure {name}")


def add_shortfall(model: RoutingModel) -> int:
    """A column for the number of required visits that the model leaves out."""
    column, due = model.column(), [visit for visit in model.visits if not model.tables.visits["is_optional"][visit]]
    model.at_least(column, [(model.served[visit], -1) for visit in due], len(due))
    return column


def _weighted_sum(model: RoutingModel, name: str) -> Expressions:
    return [([(add_measure(model, part), weight) for part, weight in parts_of(name).items()], 0)]


def _total(by_vehicle: Iterable[Terms]) -> Expressions:
    return [([term for terms in by_vehicle for term in terms], 0)]


def _with_lost_prizes(model: RoutingModel, costs: Iterable[Terms]) -> Expressions:
    prizes = model.tables.visits["prize"] / model.tables.cost_scale
    won = [(served, -prizes[visit]) for visit, served in model.served.items() if prizes[visit]]
    return [([*(term for terms in costs for term in terms), *won], prizes.sum())]


def _place_cost(model: RoutingModel) -> Terms:
    costs = [*(model.tables.ties.choices["cost"] / model.tables.cost_scale).tolist(), 0]  # the last for the depot
    return [(used, costs[leg.destination]) for leg, used in model.uses.items() if costs[leg.destination]]


def _cost(model: RoutingModel) -> Iterator[Terms]:
    tables = model.tables
    yield _place_cost(model)
    for vehicle, departures in model.departures.items():
        rates = tables.vehicles[vehicle]
        yield scaled(departures, rates["fixed_cost"] / tables.cost_scale)
        yield scaled(model.distance[vehicle], rates["distance_cost"] * tables.scale / tables.cost_scale)
        if rates["travel_cost"]:
            yield scaled(model.travel[vehicle], rates["travel_cost"] * tables.scale / tables.cost_scale)
        if rates["time_cost"]:
            yield scaled(duration_of(model, vehicle), rates["time_cost"] * tables.scale / tables.cost_scale)


_CORE: dict[str, MeasureRows] = {
    "ttt": lambda model: _total(model.travel.values()),
    "distance": lambda model: _total(model.distance.values()),
    "duration": lambda model: _total(duration_of(model, vehicle) for vehicle in model.departures),
    "vehicles": lambda model: _total(model.departures.values()),
    "lost_prizes": lambda model: _with_lost_prizes(model, []),
    "cost": lambda model: _with_lost_prizes(model, _cost(model)),
    "place_cost": lambda model: [(_place_cost(model), 0)],
}
