"""The clients' measures as rows of the MIP of a single day."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator

from equiroute.engine.exact.linear import Terms, scaled
from equiroute.engine.exact.routing.features import Expressions, FeatureMip
from equiroute.engine.exact.routing.model import RoutingModel
from equiroute.engine.features.care.tables import CareTables
from equiroute.operators.routing.features import link_in
from equiroute.operators.routing.tables import NEVER, Tables
from equiroute.problems.model.problem import Problem


def _care(tables: Tables) -> CareTables:
    return link_in(tables.features, CareTables)


def _clients(model: RoutingModel, with_helpers: bool = False) -> Iterable[list[int]]:
    """The visits of each. For its times a visit counts once, however many people make it."""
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
    grades, kinds = _care(model.tables).fit[field], model.tables.vehicles["kind"]
    return [(model.uses[leg], grades[kinds[leg.vehicle], leg.destination]) for leg in model.arrivals[visit]]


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
        client = model.tables.clients[model.tables.visits["client"][visits[0]]]
        yield [term for visit in visits for term in _outside(model, visit, client["opens"], client["closes"])], 0


def _waiting(model: RoutingModel) -> Iterator[tuple[Terms, float]]:
    for visits in _clients(model):
        first_start, last_end = model.column(), model.column()
        for visit in visits:
            model.at_least(model.start[visit], [(first_start, 1), (model.served[visit], model.horizon)], -model.horizon)
            model.at_least(last_end, model.end(visit))
        service = [(model.served[visit], -model.duration[visit]) for visit in visits]
        yield [(last_end, 1), (first_start, -1), *service], 0


def _preference(model: RoutingModel) -> Expressions:
    """As in the kernels, it counts from its least possible sum."""
    care, kinds = _care(model.tables), model.tables.vehicles["kind"]
    terms = [
        term
        for visit in (model.visits if len(care.preferences) else ())
        for vehicle, made in model.makes[visit].items()
        for term in scaled(made, care.preferences[kinds[vehicle], visit] / care.preference_scale)
    ]
    return [(terms, -care.least_preferences.sum() / care.preference_scale)]


def _beyond_proof(problem: Problem, tables: Tables, measures: Collection[str]) -> str | None:
    visits = tables.visits[~tables.visits["is_impossible"] & ~tables.visits["is_helper"]]
    counts = Counter(visits["client"].tolist())
    if "nal" in measures and any(counts[client] > 1 for client in visits["client"][visits["is_optional"]].tolist()):
        return "nal is not linear where a client with several visits has an optional one"
    return None


MIP = FeatureMip(
    measures={
        "tta": lambda model: [(_lateness(model, model.visits), 0)],
        "mta": lambda model: [(_lateness(model, [visit]), 0) for visit in model.visits],
        "lst": lambda model: [(_lateness(model, visits), 0) for visits in _clients(model)],
        "pwz": lambda model: [(_fit(model, visit, "zone_rank"), 0) for visit in model.visits],
        "nql": lambda model: [(_fit(model, visit, "qualification_gap"), 0) for visit in model.visits],
        "nac": _carers,
        "nal": _adequacy_gap,
        "vtw": _window_deviation,
        "pwt": _waiting,
        "preference": _preference,
    },
    poolable={
        **dict.fromkeys(("tta", "mta", "lst", "vtw", "pwt"), lambda tables, kind: None),
        **dict.fromkeys(("nql", "nal"), lambda tables, kind: _care(tables).fit["qualification_gap"][kind].tobytes()),
        "pwz": lambda tables, kind: _care(tables).fit["zone_rank"][kind].tobytes(),
        "preference": lambda tables, kind: _care(tables).preferences[kind : kind + 1].tobytes(),
    },
    beyond_proof=_beyond_proof,
)
