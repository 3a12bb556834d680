"""The part of rides in a search over routes. The line scheduler keeps their rules and measures."""

from collections.abc import Mapping

from equiroute.engine.features.rides import kernels  # noqa: F401  (it implements hooks)
from equiroute.engine.features.rides.tables import ride_times, with_rides
from equiroute.operators.routing.features import FeatureSearch, Scale
from equiroute.operators.routing.tables import Tables
from equiroute.problems.model.measures import SERVICE_WEIGHTS


def _scales(tables: Tables) -> dict[str, Scale]:
    """The integer of the mean is the sum of the rides."""
    return {"mean_ride": Scale(float(tables.scale) * max(1, tables.rides.rules[0]["num_rides"]))}


def _typical_deltas(tables: Tables, defaults: Mapping[str, float]) -> dict[str, float]:
    return {"service_cost": sum(SERVICE_WEIGHTS[name] * defaults[name] for name in ("distance", "duration"))}


SEARCH = FeatureSearch(times=ride_times, fill_tables=with_rides, scales=_scales, typical_deltas=_typical_deltas)
