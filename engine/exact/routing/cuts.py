"""Rows that no solution needs, but which raise the bound of the full MIP."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.routing.model import DEPOT, RoutingModel
from equiroute.operators.routing.tables.legs import Lookup

MOST_NEIGHBOURS = 5


def forbid_subtours(model: RoutingModel, minutes: Lookup) -> None:
    """A set of visits holds fewer legs than visits (Dantzig, Fulkerson and Johnson 1954).

    The times rule out whole cycles, but the relaxation circles among near visits.
    """
    if not model.uses:
        return
    places = model.tables.visits["place"]
    used = np.unique(places[model.visits])
    legs, columns = np.array([leg[1:] for leg in model.uses]), np.array(list(model.uses.values()))
    legs = np.array(model.visit_of)[legs]
    between = (legs != DEPOT).all(axis=1)
    legs, columns = legs[between], columns[between]
    apart = minutes(used[:, None], used)
    for group in sorted(set(_near_groups(apart + apart.T))):
        is_inside = np.isin(places, used[list(group)])
        if len(inner := columns[is_inside[legs].all(axis=1)]):
            model.row([(column, 1) for column in inner.tolist()], upper=int(is_inside[model.visits].sum()) - 1)


def _near_groups(apart: NDArray[np.float64]) -> Iterator[tuple[int, ...]]:
    """Each place alone, with one of its nearest, and with all up to that one."""
    for place, row in enumerate(apart):
        nearest = [other for other in row.argsort(kind="stable").tolist() if other != place][:MOST_NEIGHBOURS]
        yield (place,)
        for rank, other in enumerate(nearest, 1):
            yield tuple(sorted((place, other)))
            yield tuple(sorted((place, *nearest[:rank])))
