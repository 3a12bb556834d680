"""The measures as rows of the MIP. Each yields the expressions of which the measure is the largest."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from equiroute.engine.families.routing.mip import RoutingModel
from equiroute.engine.families.routing.mip_rules import duration_of
from equiroute.engine.linear import Terms, scaled
from equiroute.operators.routing.tables import NEVER

Expressions = Iterable[tuple[Terms, float]]  # each with its constant


def add_measure(model: RoutingModel, name: str, least: float = 0) -> int:
    """A column that is at least the measure and `least`, and equals the larger when minimised."""
    column = model.column(lower=least)
    for terms, constant in _MEASURES[name](model):
        model.at_least(column, terms, constant)
    return column


def _clients(model: RoutingModel) -> Iterable[list[int]]:
    visits_of = defaultdict(list)
    for visit in model.visits:
        visits_of[int(model.tables.visits["client"][visit])].append(visit)
    return visits_of.values()


def _outside(model: RoutingModel, visit: int, opens: int, closes: int) -> Terms:
    """How far the visit starts before or after the interval, which is in ticks."""
    distance = model.column()
    if opens > 0:
        model.at_least(distance, [(model.start[visit], -1), (model.served[visit], opens / model.tables.scale)])
    if closes < NEVER:
        model.at_least(distance, [(model.start[visit], 1)], -closes / model.tables.scale)
    return [(distance, 1)]


def _lateness(model: RoutingModel, visits: list[int]) -> Terms:
    deadlines = model.tables.visits["deadline"]
    return [term for visit in visits for term in _outside(model, visit, 0, deadlines[visit])]


def _fit(model: RoutingModel, visit: int, field: str) -> Terms:
    grades = model.tables.fit[field][model.tables.vehicles["kind"], visit]
    return [term for vehicle, made in model.makes[visit].items() for term in scaled(made, grades[vehicle])]


def _last_visit_end(model: RoutingModel) -> Iterator[tuple[Terms, float]]:
    for visit in model.visits:
        yield model.end(visit), 0
    for finish in model.finish.values():  # implied, but it tightens the relaxation
        yield finish, 0


def _carers(model: RoutingModel) -> Iterator[tuple[Terms, float]]:
    for visits in _clients(model):
        sees: dict[int, int] = defaultdict(lambda: model.column(1))
        for visit in visits:
            for vehicle, made in model.makes[visit].items():
                model.at_least(sees[vehicle], made)
        yield [(column, 1) for column in sees.values()], 0


def _adequacy_gap(model: RoutingModel) -> Iterator[tuple[Terms, float]]:
    for visits in _clients(model):
        yield scaled((term for visit in visits for term in _fit(model, visit, "qualification_gap")), 1 / len(visits)), 0


def _window_deviation(model: RoutingModel) -> Iterator[tuple[Terms, float]]:
    for visits in _clients(model):
        wishes = model.tables.clients[model.tables.visits["client"][visits[0]]]
        yield [term for visit in visits for term in _outside(model, visit, wishes["opens"], wishes["closes"])], 0


def _waiting(model: RoutingModel) -> Iterator[tuple[Terms, float]]:
    for visits in _clients(model):
        first_start, last_end = model.column(), model.column()
        for visit in visits:
            model.at_least(model.start[visit], [(first_start, 1), (model.served[visit], model.horizon)], -model.horizon)
            model.at_least(last_end, model.end(visit))
        service = [(model.served[visit], -model.duration[visit]) for visit in visits]
        yield [(last_end, 1), (first_start, -1), *service], 0


def _total(by_vehicle: Iterable[Terms]) -> Expressions:
    return [([term for terms in by_vehicle for term in terms], 0)]


def _shares(model: RoutingModel) -> Iterator[tuple[Terms, float]]:
    for vehicle, travel in model.travel.items():
        shift = model.tables.vehicles["closes"][vehicle] - model.tables.vehicles["opens"][vehicle]
        yield scaled(travel + model.service[vehicle], 100 * model.tables.scale / max(1, shift)), 0


def _with_lost_prizes(model: RoutingModel, costs: Iterable[Terms]) -> Expressions:
    prizes = model.tables.visits["prize"] / model.tables.cost_scale
    won = [(served, -prizes[visit]) for visit, served in model.served.items() if prizes[visit]]
    return [([*(term for terms in costs for term in terms), *won], prizes.sum())]


def _cost(model: RoutingModel) -> Iterator[Terms]:
    tables = model.tables
    for vehicle, departures in model.departures.items():
        rates = tables.vehicles[vehicle]
        yield scaled(departures, rates["fixed_cost"] / tables.cost_scale)
        yield scaled(model.distance[vehicle], rates["distance_cost"] * tables.scale / tables.cost_scale)
        if rates["time_cost"]:
            yield scaled(duration_of(model, vehicle), rates["time_cost"] * tables.scale / tables.cost_scale)


_MEASURES: dict[str, Callable[[RoutingModel], Expressions]] = {
    "ttt": lambda model: _total(model.travel.values()),
    "tta": lambda model: [(_lateness(model, model.visits), 0)],
    "tlv": _last_visit_end,
    "ttw": lambda model: [(model.travel[vehicle] + model.service[vehicle], 0) for vehicle in model.travel],
    "stw": lambda model: [(terms, 0) for terms in model.service.values()],
    "pwz": lambda model: [(_fit(model, visit, "zone_rank"), 0) for visit in model.visits],
    "nql": lambda model: [(_fit(model, visit, "qualification_gap"), 0) for visit in model.visits],
    "lst": lambda model: [(_lateness(model, visits), 0) for visits in _clients(model)],
    "nac": _carers,
    "nal": _adequacy_gap,
    "vtw": _window_deviation,
    "pwt": _waiting,
    "distance": lambda model: _total(model.distance.values()),
    "duration": lambda model: _total(duration_of(model, vehicle) for vehicle in model.departures),
    "vehicles": lambda model: _total(model.departures.values()),
    "lost_prizes": lambda model: _with_lost_prizes(model, []),
    "cost": lambda model: _with_lost_prizes(model, _cost(model)),
    "lmw": _shares,
}
