"""The scales and bounds of the clients' measures in a search over routes."""

from collections.abc import Mapping

import numpy as np

from equiroute.engine.features.care.kernels import allocate
from equiroute.engine.features.care.tables import CareTables, tabulate
from equiroute.operators.routing.features import FeatureSearch, Scale, link_in
from equiroute.operators.routing.tables import Tables, servable_required
from equiroute.problems.model.problem import Problem


def _scales(tables: Tables) -> dict[str, Scale]:
    care = link_in(tables.features, CareTables)
    return {"preference": Scale(care.preference_scale, float(care.least_preferences.sum() / care.preference_scale))}


def _typical_deltas(tables: Tables, defaults: Mapping[str, float]) -> dict[str, float]:
    """The spread of the preferences among the vehicles, for the visits to which they differ."""
    preferences = link_in(tables.features, CareTables).preferences
    spreads = preferences.std(axis=0) if len(preferences) else np.zeros(0)
    return {"preference": max(float(spreads[spreads > 0].mean()) if spreads.any() else 0, 1)}


def _lower_bounds(problem: Problem, tables: Tables) -> dict[str, int]:
    """Each visit gets at best the vehicle that suits it most."""
    fit = link_in(tables.features, CareTables).fit[:, servable_required(tables)]
    return {
        "nac": 1,
        "pwz": 0 if tables.has.choices else int(fit["zone_rank"].min(axis=0).max()),
        "nql": int(fit["qualification_gap"].min(axis=0).max()),
    }


SEARCH = FeatureSearch(
    tabulate, allocate, is_bundled=True, scales=_scales, typical_deltas=_typical_deltas, lower_bounds=_lower_bounds
)
