"""An earlier plan in a search over routes."""

from equiroute.engine.features.replanning.kernels import allocate
from equiroute.engine.features.replanning.tables import tabulate
from equiroute.operators.routing.features import FeatureSearch

SEARCH = FeatureSearch(tabulate, allocate, is_bundled=True)
