"""Sites, which have an id and coordinates, and the instances that are made of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class Site:
    id: str
    x: float | None = None
    y: float | None = None


class HasSites:
    """A problem whose matrices have a row for each of its `sites`."""

    @cached_property
    def sites(self) -> tuple[Site, ...]:
        raise NotImplementedError

    @cached_property
    def index(self) -> dict[str, int]:
        """The row of each site, by id."""
        return {site.id: row for row, site in enumerate(self.sites)}

    def legs(self, sites: Iterable[Site]) -> list[tuple[int, int]]:
        """The matrix cells of a path through these sites."""
        return list(pairwise(self.index[site.id] for site in sites))


def euclidean_distances(sites: Sequence[Site]) -> Matrix:
    x, y = np.array([(site.x, site.y) for site in sites], float).reshape(-1, 2).T
    return np.hypot(x[:, None] - x, y[:, None] - y)


def document_of(instance: Any) -> dict[str, Any]:
    """The document of an instance whose fields are named like the keys of its format."""
    return {key: value for key, value in _as_json(instance).items() if key not in ("name", "source")}


def _as_json(value: Any) -> Any:
    if is_dataclass(value):
        members = {field.name: getattr(value, field.name) for field in fields(value)}
        return {key: _as_json(member) for key, member in members.items() if member is not None}
    if isinstance(value, np.ndarray):
        return (value.astype(np.int64) if (value % 1 == 0).all() else value).tolist()
    if isinstance(value, tuple):
        return list(map(_as_json, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value
