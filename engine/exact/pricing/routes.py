"""Many routes of a network in one array, and what the master problem needs to know of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from equiroute.engine.exact.pricing.network import DEPOT, Indices, Mask, Network, Resource, Ticks


@dataclass(frozen=True, eq=False)
class Routes:
    kinds: NDArray[np.int32]
    vertices: NDArray[np.int16]  # [route, position]: the depot, the stops, and the depot up to the end of the row

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, chosen: Any) -> "Routes":
        vertices = self.vertices[chosen]
        return Routes(self.kinds[chosen], vertices[:, : vertices.any(axis=0).sum() + 2].copy())

    @property
    def stops(self) -> list[list[int]]:
        return [[vertex for vertex in route if vertex != DEPOT] for route in self.vertices.tolist()]

    @property
    def keys(self) -> NDArray[np.uint64]:
        """Equal for equal routes."""
        factors = random_tags(self.vertices.shape[1])
        return self.vertices.astype(np.uint64) @ factors + self.kinds.astype(np.uint64) * factors[0]

    def distinct(self) -> "Routes":
        return self[np.sort(np.unique(self.keys, return_index=True)[1])]

    def oriented(self) -> "Routes":
        """Of each route and its reverse, the one that starts at the lower vertex."""
        sizes, rows = np.count_nonzero(self.vertices, axis=1), np.arange(len(self))
        backwards = self.vertices[rows[:, None], (sizes[:, None] + 1 - np.arange(self.vertices.shape[1])).clip(min=0)]
        return Routes(self.kinds, np.where(backwards[:, [1]] < self.vertices[:, [1]], backwards, self.vertices))

    def on_arcs(self, values: NDArray[Any]) -> NDArray[Any]:
        """[route, leg], from values by [kind, tail, head]. Legs after the return are those from depot to depot."""
        return values[self.kinds[:, None], self.vertices[:, :-1], self.vertices[:, 1:]]

    def uses(self, resource: Resource) -> Ticks:
        """[route, position]: the least use on leaving."""
        steps = self.on_arcs(resource.legs) + resource.stays[self.vertices[:, 1:]]
        sums = np.zeros(self.vertices.shape, np.int64)
        np.cumsum(steps, axis=1, out=sums[:, 1:])
        return sums + np.maximum.accumulate(resource.lowest[self.kinds[:, None], self.vertices] - sums, axis=1)

    def latest_uses(self, resource: Resource) -> Ticks:
        """[route, position]: the largest use on leaving with which the rest of the route is feasible."""
        sums = self.uses(resource._replace(lowest=np.zeros_like(resource.lowest)))
        room = resource.highest[self.kinds[:, None], self.vertices] - sums
        return sums + np.minimum.accumulate(room[:, ::-1], axis=1)[:, ::-1]

    def keep(self, resource: Resource) -> Mask:
        return np.asarray((self.uses(resource) <= resource.highest[self.kinds[:, None], self.vertices]).all(axis=1))

    def fit(self, network: Network, resources: Iterable[Resource] | None = None) -> Mask:
        """Whether they take only its arcs, and keep these resources, or else all of its."""
        is_home = (self.vertices[:, :-1] == DEPOT) & (self.vertices[:, 1:] == DEPOT)
        fits = np.asarray((self.on_arcs(network.allowed) | is_home).all(axis=1))
        for resource in network.resources if resources is None else resources:
            fits &= self.keep(resource)
        return fits

    def features(self, network: Network) -> csr_array:
        """[route, feature]: how often each takes an arc, and how late it is at a vertex."""
        size, tails, heads = network.num_vertices, self.vertices[:, :-1].astype(np.int32), self.vertices[:, 1:]
        indices = (self.kinds[:, None] * size + tails) * size + heads
        values = ((tails != DEPOT) | (heads != DEPOT)).astype(float)
        if network.has_lateness:
            lateness = (self.uses(network.time)[:, 1:] - network.due[heads]).clip(min=0)
            indices = np.hstack([indices, heads.astype(np.int32) + network.allowed.size])
            values = np.hstack([values, lateness])
        is_used = values != 0
        starts = np.concatenate([[0], is_used.sum(axis=1).cumsum()]).astype(np.int32)
        return csr_array((values[is_used], indices[is_used], starts), shape=(len(self), network.allowed.size + size))


def routes_from(kinds: Sequence[int] | Indices, stops: Sequence[Sequence[int]]) -> Routes:
    vertices = np.zeros((len(stops), max(map(len, stops), default=0) + 2), np.int16)
    for row, route in zip(vertices, stops, strict=True):
        row[1 : len(route) + 1] = route
    return Routes(np.array(kinds, np.int32), vertices)


def joined(*batches: Routes) -> Routes:
    vertices = np.zeros((sum(map(len, batches)), max(batch.vertices.shape[1] for batch in batches)), np.int16)
    first = 0
    for batch in batches:
        vertices[first : first + len(batch), : batch.vertices.shape[1]] = batch.vertices
        first += len(batch)
    return Routes(np.concatenate([batch.kinds for batch in batches]), vertices)


@cache
def random_tags(count: int) -> NDArray[np.uint64]:
    """Sums of them identify sets. A longer list starts with the shorter ones."""
    return np.random.default_rng(0).integers(0, 2**64, count, np.uint64)


NO_ROUTES = routes_from([], [])
