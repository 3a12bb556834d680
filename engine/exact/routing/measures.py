"""The measures as rows of the MIP. Each yields the expressions of which the measure is the largest."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from equiroute.engine.exact.linear import Terms, scaled
from equiroute.engine.exact.routing.model import RoutingModel
from equiroute.engine.exact.routing.rules import duration_of
from equiroute.operators.routing.tables import NEVER
from equiroute.problems.model.measures import is_weighted_sum, parts_of

Expressions = Iterable[tuple[Terms, float]]  # each with its constant


def add_measure(model: RoutingModel, name: str, least: float = 0) -> int:
    """A column that is at least the measure and `least`, and equals the larger when minimised.

    As in the kernels, preferences count from their least possible sum, so no column is negative.
    """
    column = model.column(lower=least)
    for terms, constant in _weighted_sum(model, name) if is_weighted_sum(name) else _MEASURES[name](model):
        model.at_least(column, terms, constant)
    return column


def add_shortfall(model: RoutingModel) -> int:
    """A column for the number of required visits that the model leaves out."""
    column, due = model.column(), [visit for visit in model.visits if not model.tables.visits["is_optional"][visit]]
    model.at_least(column, [(model.served[visit], -1) for visit in due], len(due))
    return column


def _weighted_sum(model: RoutingModel, name: str) -> Expressions:
    return [([(add_measure(model, part), weight) for part, weight in parts_of(name).items()], 0)]


def _clients(model: RoutingModel, with_helpers: bool = False) -> Iterable[list[int]]:
    """What a client feels of time counts once for a visit, however many people make it."""
    visits_of = defaultdict(list)
    for visit in model.visits:
        if with_helpers or not model.tables.visits["is_helper"][visit]:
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
    grades, kinds = model.tables.fit[field], model.tables.vehicles["kind"]
    return [(model.uses[leg], grades[kinds[leg.vehicle], leg.destination]) for leg in model.arrivals[visit]]


def _last_visit_end(model: RoutingModel) -> Iterator[tuple[Terms, float]]:
    for visit in model.visits:
        yield model.end(visit), 0
    for vehicle, finish in model.finish.items():  # implied, but it tightens the relaxation
        yield scaled(finish, 1 / len(model.pools[vehicle])), 0


def _carers(model: RoutingModel) -> Iterator[tuple[Terms, float]]:
    for visits in _clients(model, with_helpers=True):
        sees: dict[int, int] = defaultdict(lambda: model.column(1))
        for visit in visits:
            for vehicle, made in model.makes[visit].items():
                model.at_least(sees[vehicle], made)
        yield [(column, 1) for column in sees.values()], 0


def _adequacy_gap(model: RoutingModel) -> Iterator[tuple[Terms, float]]:
    for visits in _clients(model, with_helpers=True):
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


def _preference(model: RoutingModel) -> Expressions:
    ties, kinds = model.tables.ties, model.tables.vehicles["kind"]
    terms = [
        term
        for visit in (model.visits if len(ties.preferences) else ())
        for vehicle, made in model.makes[visit].items()
        for term in scaled(made, ties.preferences[kinds[vehicle], visit] / ties.preference_scale)
    ]
    return [(terms, -ties.visits["least_preference"].sum() / ties.preference_scale)]


def _place_cost(model: RoutingModel) -> Terms:
    costs = [*(model.tables.ties.choices["cost"] / model.tables.cost_scale).tolist(), 0]  # the last for the depot
    return [(used, costs[leg.destination]) for leg, used in model.uses.items() if costs[leg.destination]]


def _range(model: RoutingModel, with_travel: bool) -> Iterator[tuple[Terms, float]]:
    """An idle vehicle has a load of 0."""
    least = model.column()
    for vehicle in model.pools:
        load = model.service.get(vehicle, []) + (model.travel.get(vehicle, []) if with_travel else [])
        model.row([*load, (least, -1)], lower=0)
        yield [*load, (least, -1)], 0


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
    "mta": lambda model: [(_lateness(model, [visit]), 0) for visit in model.visits],
    "preference": _preference,
    "place_cost": lambda model: [(_place_cost(model), 0)],
    "twr": lambda model: _range(model, with_travel=True),
    "swr": lambda model: _range(model, with_travel=False),
}
