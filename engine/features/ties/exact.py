"""Teams and links as rows of the MIP (Bredström and Rönnqvist 2008, constraints 7, 8 and 12)."""

from collections import Counter
from collections.abc import Collection

from equiroute.engine.exact.linear import Terms, scaled
from equiroute.engine.exact.routing.features import FeatureMip
from equiroute.engine.exact.routing.model import RoutingModel
from equiroute.engine.features.ties.mip_rooms import add_rooms, keep_turns
from equiroute.engine.search.protocols import Code
from equiroute.operators.routing.tables import NEVER, Tables
from equiroute.operators.routing.timing.network.tables import OTHER_VEHICLE, SAME_VEHICLE
from equiroute.problems.model.problem import Problem

MOST_REORDERED = 30  # uses of rooms; with more, the polish keeps their order and is a linear programme


def _add_rules(model: RoutingModel, code: Code | None) -> None:
    _add_links(model)
    _add_place_windows(model)
    if code is not None and len(model.tables.ties.users) > MOST_REORDERED:
        keep_turns(model, code)
    else:
        add_rooms(model)


def _add_links(model: RoutingModel) -> None:
    ties = model.tables.ties
    for visit in model.visits:
        mate, first, end = ties.visits[["mate", "first_edge", "end_edge"]][visit].item()
        if mate not in model.served:
            model.row([(model.served[visit], 1)], upper=0)
        elif mate != visit:
            model.row([(model.served[visit], 1), (model.served[mate], -1)], 0, 0)
        for other, _, lag, leads, rule, shares_place in ties.edges[first:end].tolist():
            if other not in model.served:
                continue
            if lag > -NEVER:
                _add_gap(model, visit, other, lag / model.tables.scale, [])
            if leads:
                _add_way(model, visit, other)
            if rule == SAME_VEHICLE:
                _keep_together(model, visit, other)
            if rule == OTHER_VEHICLE and visit < other:
                _keep_apart(model, visit, other)
            if shares_place:
                _share_place(model, visit, other)


def _add_place_windows(model: RoutingModel) -> None:
    problem = model.problem
    for visit in model.visits:
        for name, (opens, closes) in problem.visits[model.tables.ties.visits["lead"][visit]].place_windows.items():
            is_there, latest = model.at[visit].get(problem.place_index[name], []), model.latest[visit]
            model.at_least(model.start[visit], scaled(is_there, opens))
            model.row([(model.start[visit], 1), *scaled(is_there, max(0, latest - closes))], upper=latest)


def _add_gap(model: RoutingModel, first: int, second: int, least: float, more: Terms, most: float = 0) -> None:
    """If both are served, the second starts `least` and `more` after the first. `more` is at most `most`."""
    slack = max(0, least + most + model.latest[first])
    unless = [(model.served[first], slack), (model.served[second], slack)]
    model.at_least(model.start[second], [(model.start[first], 1), *more, *unless], least - 2 * slack)


def _add_way(model: RoutingModel, first: int, second: int) -> None:
    """One row for each place of the first. Where it is not chosen, the row asks for no more than the first's end."""
    scale, there = model.tables.scale, model.at[second]
    for place, is_here in model.at[first].items():
        ways = (model.to_ticks(model.problem.times(place, list(there)), scale) / scale).tolist()
        longest = max(ways, default=0)
        more = [term for terms, way in zip(there.values(), ways, strict=True) for term in scaled(terms, way)]
        _add_gap(model, first, second, model.duration[first] - longest, more + scaled(is_here, longest), 2 * longest)


def _keep_together(model: RoutingModel, visit: int, other: int) -> None:
    for vehicle, made in model.makes[visit].items():
        model.row([*made, *scaled(model.makes[other].get(vehicle, ()), -1), (model.served[other], 1)], upper=1)


def _keep_apart(model: RoutingModel, visit: int, other: int) -> None:
    for vehicle, made in model.makes[visit].items():
        if len(model.pools[vehicle]) == 1 and vehicle in model.makes[other]:
            model.row(made + model.makes[other][vehicle], upper=1)


def _share_place(model: RoutingModel, visit: int, other: int) -> None:
    for place, is_here in model.at[visit].items() if model.tables.has.choices else ():
        model.row(is_here + scaled(model.at[other].get(place, ()), -1), upper=0)


def _beyond_proof(problem: Problem, tables: Tables, measures: Collection[str]) -> str | None:
    shared = Counter(end for link in problem.links if link.vehicle == "same" for end in (link.first, link.second))
    if any(visit.people > 1 and shared[visit.id] > 1 for visit in problem.visits):
        return "a visit for several people has several same-vehicle links, and the MIP gives them all to one person"
    return None


MIP = FeatureMip(add_rules=_add_rules, beyond_proof=_beyond_proof)
