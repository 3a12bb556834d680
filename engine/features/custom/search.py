"""Each measure of a user's that a run names is one link of the chain."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from equiroute.engine.features.custom import COLUMNS, MEASURES, STEPS
from equiroute.engine.features.custom.kernels import VisitData
from equiroute.operators.chain import Chain, End, chain_of
from equiroute.operators.routing.features import FeatureSearch
from equiroute.operators.routing.tables import Tables
from equiroute.operators.routing.terms import term_of
from equiroute.problems.model.declaration import Unit
from equiroute.problems.model.problem import Problem

LINK_CLASSES: dict[str, Any] = {}  # by measure
TYPICAL: dict[str, float | None] = {}  # by measure: what its user takes for a small change


def _tabulate(problem: Problem, tables: Tables) -> Chain | End:
    if not COLUMNS:
        return End()
    # Over several days, the id of a visit's copy begins with its day.
    visits = [replace(each, id=each.id.partition(":")[2]) if each.calendar.days else each for each in problem.visits]
    values = np.zeros((max(COLUMNS) + 1, len(visits)))
    for column, value_of in COLUMNS.items():
        values[column] = [value_of(problem, visit) for visit in visits]
    return chain_of([VisitData(values)])


def _allocate(tables: Tables, measures: Collection[str]) -> Chain | End:
    def link(name: str) -> Any:
        if MEASURES[name].by_visit:
            return LINK_CLASSES[name](term_of(name))
        values = (np.zeros(len(tables.vehicles), np.int64) for _ in range(2))
        return LINK_CLASSES[name](term_of(name), not MEASURES[name].is_sum, *values)

    return chain_of(link(name) for name in MEASURES if name in measures)


def _typical_deltas(tables: Tables, defaults: Mapping[str, float]) -> dict[str, float]:
    leg = defaults["ttt"] / tables.scale
    return {
        name: STEPS * (TYPICAL[name] or (leg if measure.unit is Unit.MINUTES else 1))
        for name, measure in MEASURES.items()
    }


SEARCH = FeatureSearch(_tabulate, _allocate, typical_deltas=_typical_deltas)
