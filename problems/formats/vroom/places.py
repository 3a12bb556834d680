"""The locations of a VROOM request, and the legs between them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import shown
from equiroute.problems.documents import Node
from equiroute.problems.formats.native.reader import parse_matrix
from equiroute.problems.formats.vroom.keys import Fields, KeyReader, entries_of, text_of
from equiroute.problems.model.problem import Place
from equiroute.problems.travel.roads import Roads
from equiroute.problems.travel.rounding import ROUNDINGS

ANYWHERE = "anywhere"  # a dummy start for vehicles without one; all its legs take no time
DEFAULT_PROFILE = "car"
SNAPPING_RADIUS = 35_000  # metres within which VROOM moves a location to a road
LARGEST_COORDINATE = 1e300

Matrices = dict[str, NDArray[np.float64]]
Point = tuple[float, float]  # longitude and latitude


class Location(NamedTuple):
    place: str
    echo: dict[str, Any]  # its keys that the solution file repeats


class Locations:
    def __init__(self, top: Fields, fleet: list[Fields], keys: KeyReader, roads: Roads) -> None:
        self._top, self._keys, self._roads = top, keys, roads
        self._points: dict[str, Point | None] = {}  # by place
        self._indices: dict[str, Node] = {}
        self._names: dict[Point, str] = {}
        self._profile, self._profile_node = _profile(fleet)
        profiles = entries_of(top, "matrices")
        self._given: Fields = {"durations": top["matrix"]} if "matrix" in top and not profiles else {}
        if self._profile in profiles:
            self._given = keys.fields(profiles[self._profile], "profile")
        others = (node.value for name, node in profiles.items() if name != self._profile)
        self._has_matrices = bool(self._given) or any(others)

    def location(self, given: Fields, key: str) -> Location | None:
        point, index = self._point(given[key]) if key in given else None, given.get(f"{key}_index")
        if point is None and index is None:
            return None
        echo: dict[str, Any] = {"location": list(point)} if point else {}
        if self._has_matrices:
            if index is None:
                given[key].fail(f"needs a '{key}_index', since the request has a matrix")
            self._indices.setdefault(name := str(index.integer(0, 2**32)), index)
            echo["location_index"] = int(name)
        elif point is None:
            given[f"{key}_index"].fail(f"the request has no 'matrices', so it needs the coordinates in '{key}'")
        else:
            name = self._names.setdefault(point, str(len(self._names)))
        self._points[name] = self._points.get(name) or point
        return Location(name, echo)

    def places(self) -> list[Place]:
        """Beside a matrix, coordinates may be in any system, so they are only kept if they can be degrees."""
        are_degrees = all(abs(point[0]) <= 180 and abs(point[1]) <= 90 for point in self._points.values() if point)
        return [
            Place(name, longitude=point[0], latitude=point[1]) if point and are_degrees else Place(name)
            for name, point in self._points.items()
        ]

    def matrices(self, wants_distances: bool) -> tuple[Matrices, str | None]:
        """The matrices between `places`, infinite for forbidden legs, and their source if that is not the request."""
        if not self._has_matrices:
            return self._from_roads()
        matrices = {key: self._matrix(node) for key, node in self._given.items()}
        can_fetch = self._roads.has_server and all(place.latitude is not None for place in self.places())
        if "durations" not in matrices:
            if "distances" in matrices or not can_fetch:
                hint = "; to get them from a server, give every location's coordinates and travel.osrm"
                cause = f"has no 'durations' for the vehicles' profile {shown(self._profile)}"
                self._top["matrices"].fail(cause + hint * ("distances" not in matrices))
            fetched, source = self._from_roads()
            return fetched | matrices, source
        if wants_distances and "distances" not in matrices and can_fetch:
            fetched, source = self._from_roads()
            return fetched | matrices, f"from the request, and distances {source}"
        return matrices, None

    def _from_roads(self) -> tuple[Matrices, str]:
        legs = self._roads.between(self.places(), SNAPPING_RADIUS)
        if self._profile_node and self._profile != DEFAULT_PROFILE:
            remedy = "travel.osrm must name a server" if self._roads.has_server else "travel.speed must be right"
            self._keys.ignore(self._profile_node, f"it changes no travel time, so {remedy} for {shown(self._profile)}")
        matrices = {"durations": legs.seconds} | ({} if legs.metres is None else {"distances": legs.metres})
        return {key: ROUNDINGS["nint"](matrix) for key, matrix in matrices.items()}, legs.source

    def _matrix(self, node: Node) -> NDArray[np.float64]:
        if not (size := len(node.items())):
            node.fail("is empty")
        rows = np.array([index.integer(0, size - 1) for index in self._indices.values()], int)
        return parse_matrix(node, size)[rows[:, None], rows]

    def _point(self, node: Node) -> Point:
        """A third number, such as an altitude, is skipped."""
        if not isinstance(node.value, list) or len(node.value) < 2:
            node.expected("[longitude, latitude]")
        longitude, latitude = node.items()[:2]
        most_east, most_north = (LARGEST_COORDINATE,) * 2 if self._has_matrices else (180, 90)
        return longitude.number(-most_east, most_east), latitude.number(-most_north, most_north)


def _profile(fleet: list[Fields]) -> tuple[str, Node | None]:
    """The profile that all vehicles share, and the node that names it."""
    names = {text_of(vehicle, "profile") or DEFAULT_PROFILE for vehicle in fleet}
    node = next((vehicle["profile"] for vehicle in fleet if text_of(vehicle, "profile")), None)
    if node and len(names) > 1:
        node.fail("more than one 'profile' in a request is not modelled")
    return next(iter(names), DEFAULT_PROFILE), node
