"""The part of breaks, latest departures and crews in a search over routes."""

from equiroute.engine.features.breaks import kernels  # noqa: F401  (it implements hooks)
from equiroute.engine.features.breaks.tables import duty_times, with_duties
from equiroute.operators.routing.features import FeatureSearch

SEARCH = FeatureSearch(times=duty_times, fill_tables=with_duties)
