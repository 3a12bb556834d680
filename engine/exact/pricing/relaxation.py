"""What pricing overlooks to be quick, and how it learns from the routes that the master problem then uses.

An ng-route (Baldacci, Mingozzi and Roberti 2011) may come back to a group once it has stopped where that group is no
neighbour. A resource is ignored until such a route breaks it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.pricing.network import DEPOT, NONE, Mask, Network, Resource
from equiroute.engine.exact.pricing.routes import Routes

MOST_NEIGHBOURS = 62  # the bits of a memory
LOOSE = 1.5  # a resource that allows this many times the stops of the main one is ignored at first
TYPICAL_RANK = 3  # a route's legs are about as long as the third shortest into their heads


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    members: NDArray[np.int32]  # [group, slot]: the group itself, its neighbours, then NONE

    @cached_property
    def slots(self) -> NDArray[np.int8]:
        slots = np.full((len(self.members),) * 2, NONE, np.int8)
        groups, positions = np.nonzero(self.members != NONE)
        slots[groups, self.members[groups, positions]] = positions
        return slots

    @property
    def largest(self) -> int:
        return int((self.members != NONE).sum(axis=1).max())

    def cut_to(self, size: int) -> "Neighbourhoods":
        return Neighbourhoods(np.where(np.arange(MOST_NEIGHBOURS) < size, self.members, NONE).astype(np.int32))

    def against_cycles(self, network: Network, routes: Routes, most: int) -> "Neighbourhoods":
        """With the neighbours that forbid the routes' cycles, the shortest first; itself if there is no room."""
        members = [[group for group in row if group != NONE] for row in self.members.tolist()]
        for group, *between in sorted(_cycles(network, routes), key=len):
            lacking = {other for other in between if group not in members[other]}
            if all(len(members[other]) < most for other in lacking):
                for other in lacking:
                    members[other].append(group)
        grown = np.array([row + [NONE] * (MOST_NEIGHBOURS - len(row)) for row in members], np.int32)
        return self if np.array_equal(grown, self.members) else Neighbourhoods(grown)

    def allow(self, network: Network, routes: Routes) -> Mask:
        groups = network.group[routes.vertices]
        is_remembered = routes.vertices != DEPOT  # by the position of the first call, `distance` stops later
        is_allowed = np.ones(len(routes), bool)
        for distance in range(1, groups.shape[1]):
            earlier, here, before = groups[:, :-distance], groups[:, distance:], groups[:, distance - 1 : -1]
            is_remembered = is_remembered[:, :-1]
            is_allowed &= ~(is_remembered & (here == earlier) & (here != before)).any(axis=1)
            is_remembered = is_remembered & (self.slots[here, earlier] != NONE)
        return is_allowed


def _cycles(network: Network, routes: Routes) -> list[list[int]]:
    """Each as the group that is called at twice, and the groups between."""
    cycles = []
    for stops in routes.stops:
        calls, last_call = [group for group, _ in groupby(network.group[stops].tolist())], dict[int, int]()
        for position, group in enumerate(calls):
            if group in last_call:
                cycles.append(calls[last_call[group] : position])
            last_call[group] = position
    return cycles


def nearest_groups(network: Network, size: int) -> Neighbourhoods:
    num_groups, legs = network.group.max() + 1, np.where(network.allowed, network.time.legs, np.inf).min(axis=0)
    apart = np.full((num_groups, num_groups), np.inf)
    np.minimum.at(apart, (network.group[:, None], network.group), np.minimum(legs, legs.T))
    apart[:, network.group[DEPOT]] = apart[network.group[DEPOT]] = np.inf
    np.fill_diagonal(apart, -1)
    nearest = apart.argsort(axis=1, kind="stable")[:, :size]
    members = np.full((num_groups, MOST_NEIGHBOURS), NONE, np.int32)
    members[:, : nearest.shape[1]] = np.where(np.take_along_axis(apart, nearest, 1) < np.inf, nearest, NONE)
    return Neighbourhoods(members)


@dataclass(frozen=True, eq=False)
class Relaxation:
    neighbourhoods: Neighbourhoods
    resources: tuple[int, ...]  # those that pricing keeps, the main one first

    def resources_of(self, network: Network) -> list[Resource]:
        return [network.resources[index] for index in self.resources]

    def tightened(self, network: Network, routes: Routes, most_neighbours: int) -> "Relaxation":
        """So that it forbids more of these routes; itself if it cannot."""
        ignored = (index for index in range(len(network.resources)) if index not in self.resources)
        broken = next((index for index in ignored if not routes.keep(network.resources[index]).all()), None)
        if broken is not None:
            return replace(self, resources=(*self.resources, broken))
        grown = self.neighbourhoods.against_cycles(network, routes, most_neighbours)
        return self if grown is self.neighbourhoods else replace(self, neighbourhoods=grown)

    def allows(self, network: Network, routes: Routes) -> Mask:
        return routes.fit(network, self.resources_of(network)) & self.neighbourhoods.allow(network, routes)


def first_relaxation(network: Network, num_neighbours: int) -> Relaxation:
    """The network's last resource counts the stops, which ends a cycle that uses nothing else."""
    stops = [_stops_within(network, resource) for resource in network.resources]
    main = 0 if network.is_one_way or network.rides else int(np.argmin(stops))
    kept = [main, *(index for index, count in enumerate(stops) if index != main and count < LOOSE * stops[main])]
    kept += [index for index, resource in enumerate(network.resources) if resource.stays.min() < 0]  # rides imply them
    is_free = network.allowed[:, 1:, 1:].copy()
    for index in (index for index in kept if network.resources[index].stays.min() >= 0):
        is_free &= (network.resources[index].legs + network.resources[index].stays)[:, 1:, 1:] == 0
    counter = [len(stops) - 1] if is_free.any() else []
    return Relaxation(nearest_groups(network, num_neighbours), (*kept, *counter))


def _stops_within(network: Network, resource: Resource) -> float:
    """About how many stops fit into a vertex's window."""
    is_open = network.allowed[:, 1:].sum(axis=2) > 0
    if not is_open.any() or resource.stays.min() < 0:
        return np.inf
    legs = np.sort(np.where(network.allowed, resource.legs, np.inf).min(axis=0), axis=0)[:TYPICAL_RANK, 1:]
    step = (np.where(legs < np.inf, legs, 0).max(axis=0) + resource.stays[1:]).mean()
    width = (resource.highest - resource.lowest)[:, 1:][is_open].mean()
    return float(width / step + 1) if step else np.inf
