"""The part of ties in a search over routes. The network scheduler keeps their rules."""

from equiroute.engine.features.ties import kernels  # noqa: F401  (it implements hooks)
from equiroute.engine.features.ties.tables import link_times, with_ties
from equiroute.operators.routing.features import FeatureSearch

SEARCH = FeatureSearch(times=link_times, fill_tables=with_ties)
