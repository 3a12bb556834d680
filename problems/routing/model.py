"""The routing problem. Times are minutes from a common zero; windows and deadlines bind the start of a visit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

BEST_QUALIFICATION = 5


@dataclass(frozen=True)
class Place:
    id: str
    x: float | None = None
    y: float | None = None
    zone: str | None = None


@dataclass(frozen=True)
class Vehicle:
    id: str
    start: str
    end: str
    shift: tuple[float, float]
    qualification: Mapping[str, int] = field(default_factory=dict)  # by service; 5 is best
    zone_rank: Mapping[str, int] = field(default_factory=dict)  # by zone; 1 is the favourite


@dataclass(frozen=True)
class Client:
    id: str
    place: str
    deadline: float | None = None
    preferred_window: tuple[float, float] | None = None


@dataclass(frozen=True)
class Visit:
    id: str
    client: str
    duration: float
    service: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A day to plan. Get one from `read` or `generate`, which validate it."""

    name: str
    places: tuple[Place, ...]
    vehicles: tuple[Vehicle, ...]
    clients: tuple[Client, ...]
    visits: tuple[Visit, ...]
    matrix: NDArray[np.float64] | None = None  # minutes, row = from; None for straight lines
    waits_on_the_way: bool = True
    objectives: tuple[str, ...] = ()  # the file's own default
    source: str = ""  # where it was read from, for messages

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.visits)} visits, {len(self.vehicles)} vehicles>"

    @cached_property
    def travel(self) -> NDArray[np.float64]:
        if self.matrix is not None:
            return self.matrix
        x = np.array([place.x for place in self.places], dtype=float)
        y = np.array([place.y for place in self.places], dtype=float)
        return np.hypot(x[:, None] - x, y[:, None] - y)

    @cached_property
    def place_index(self) -> dict[str, int]:
        return {place.id: index for index, place in enumerate(self.places)}

    @cached_property
    def client_by_id(self) -> dict[str, Client]:
        return {client.id: client for client in self.clients}

    def minutes(self, origin: str, destination: str) -> float:
        return float(self.travel[self.place_index[origin], self.place_index[destination]])

    def place_of(self, visit: Visit) -> Place:
        return self.places[self.place_index[self.client_by_id[visit.client].place]]
