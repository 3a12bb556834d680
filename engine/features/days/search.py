"""Calendars in a search over routes. `tabulate` adds their tables, since it needs more than the unrolled problem."""

from equiroute.engine.features.days import kernels  # noqa: F401  (it implements hooks)
from equiroute.engine.features.days.state import allocate
from equiroute.operators.routing.features import FeatureSearch

SEARCH = FeatureSearch(allocate=allocate)
