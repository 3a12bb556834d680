"""All features and measures. Declarations are imported by name, because they lie in a higher layer."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module

from equiroute.problems.model.declaration import (
    FOR_TOTAL_TIMES,
    FOR_TOTALS,
    DependsOn,
    Feature,
    Input,
    Measure,
    OverDays,
    Tuning,
    Unit,
)
from equiroute.problems.model.problem import Problem

PACKAGES = (
    "equiroute.engine.features.days",
    "equiroute.engine.families.teams",
    "equiroute.engine.features.ties",
    "equiroute.engine.features.rides",
    "equiroute.engine.features.breaks",
    "equiroute.engine.features.replanning",
    "equiroute.engine.features.balance",
    "equiroute.engine.features.care",
    "equiroute.engine.features.custom",
)
FEATURES: list[Feature] = [import_module(package).FEATURE for package in PACKAGES]

MAX_MEASURES = 48  # the kernels' records have room for so many

# Help texts and result tables list the measures in this order. One that is not named here follows them.
PUBLISHED_ORDER = (
    *("ttt", "tta", "tlv", "ttw", "stw", "pwz", "nql", "lst", "nac", "nal", "vtw", "pwt"),
    *("distance", "duration", "vehicles", "lost_prizes", "cost", "lmw", "mta", "preference", "place_cost"),
    *("twr", "swr", "mean_ride", "max_ride", "excess_ride", "waiting_aboard", "passenger_waiting", "service_cost"),
    *("changes", "routes", "delay", "pay", "waste"),
)


def _lacks_prizes(problem: Problem) -> str | None:
    return "visits: none has a 'prize'" if all(map(problem.is_required, problem.visits)) else None


PRIZES = Input("`prize`", _lacks_prizes)

_of_legs = partial(Measure, by_route=True, depends_on=DependsOn.LEGS, tuning=FOR_TOTALS)

CORE_MEASURES = {
    "ttt": _of_legs("travel_time", "total travel time"),
    "distance": _of_legs("total_distance", "total distance", Unit.DISTANCE),
    "duration": Measure(
        "total_duration", "sum over routes of the time from departure to return", by_route=True, tuning=FOR_TOTAL_TIMES
    ),
    "vehicles": _of_legs(
        "fleet_size", "number of vehicles used", Unit.COUNT, over_days=OverDays.BY_DAY, tuning=Tuning(weight=10)
    ),
    "lost_prizes": _of_legs(
        "uncollected_prizes",
        "sum of the prizes of optional visits left out",
        Unit.COST,
        needs=PRIZES,
        is_part_of_cost=True,
        tuning=Tuning(weight=2, travel=(0.3, 0.02)),
    ),
    "cost": _of_legs(
        "total_cost", "costs of the vehicles and places, lost prizes, and over several days delay and pay", Unit.COST
    ),
}

# These are updated in place when a feature is added.
EVERY_MEASURE: dict[str, Measure] = {}
MEASURES: dict[str, Measure] = {}  # those that a single day can have
FEATURE_OF: dict[str, Feature] = {}  # by measure; the core's have none
SHORT_NAMES: dict[str, str] = {}  # by short name and by alias


def list_measures() -> None:
    for table in (EVERY_MEASURE, MEASURES, FEATURE_OF, SHORT_NAMES):
        table.clear()
    FEATURE_OF.update({name: feature for feature in FEATURES for name in feature.measures})
    declared = CORE_MEASURES | {name: feature.measures[name] for name, feature in FEATURE_OF.items()}
    EVERY_MEASURE.update({name: declared[name] for name in (*PUBLISHED_ORDER, *declared)})
    MEASURES.update({name: measure for name, measure in EVERY_MEASURE.items() if not measure.needs_days})
    SHORT_NAMES.update({name: name for name in EVERY_MEASURE})
    SHORT_NAMES.update({measure.alias: name for name, measure in EVERY_MEASURE.items()})


@contextmanager
def registered(feature: Feature) -> Iterator[None]:
    """Add a feature from any package for a while, in this process."""
    for name, measure in feature.measures.items():
        if name in SHORT_NAMES or measure.alias in SHORT_NAMES:
            raise ValueError(f"{feature.package}: there is a measure {name!r} or {measure.alias!r} already")
    if len(EVERY_MEASURE) + len(feature.measures) > MAX_MEASURES:
        raise ValueError(f"{feature.package}: there is room for {MAX_MEASURES - len(EVERY_MEASURE)} more measures")
    FEATURES.append(feature)
    list_measures()
    try:
        yield
    finally:
        FEATURES.remove(feature)
        list_measures()


list_measures()
