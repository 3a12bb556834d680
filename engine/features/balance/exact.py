"""The workload measures as rows of the MIP of a single day."""

from collections.abc import Iterator

from equiroute.engine.exact.linear import Terms, scaled
from equiroute.engine.exact.routing.features import FeatureMip
from equiroute.engine.exact.routing.model import RoutingModel


def _last_visit_end(model: RoutingModel) -> Iterator[tuple[Terms, float]]:
    for visit in model.visits:
        yield model.end(visit), 0
    for vehicle, finish in model.finish.items():  # implied, but it tightens the relaxation
        yield scaled(finish, 1 / len(model.pools[vehicle])), 0


def _shares(model: RoutingModel) -> Iterator[tuple[Terms, float]]:
    for vehicle, travel in model.travel.items():
        yield scaled(travel + model.service[vehicle], 100 * model.tables.scale / max(1, model.tables.hours[vehicle])), 0


def _range(model: RoutingModel, with_travel: bool) -> Iterator[tuple[Terms, float]]:
    """An idle vehicle has a load of 0."""
    least = model.column()
    for vehicle in model.pools:
        load = model.service.get(vehicle, []) + (model.travel.get(vehicle, []) if with_travel else [])
        model.row([*load, (least, -1)], lower=0)
        yield [*load, (least, -1)], 0


MIP = FeatureMip(
    measures={
        "tlv": _last_visit_end,
        "ttw": lambda model: [(model.travel[vehicle] + model.service[vehicle], 0) for vehicle in model.travel],
        "stw": lambda model: [(terms, 0) for terms in model.service.values()],
        "lmw": _shares,
        "twr": lambda model: _range(model, with_travel=True),
        "swr": lambda model: _range(model, with_travel=False),
    },
    poolable={"tlv": lambda tables, kind: None},
)
