"""The edge weights of a VRPLIB or TSPLIB file: the formulas of Reinelt (1995), and LKH-3's further ones and SCALE."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.formats.vrplib.sections import LAYOUTS, Sections
from equiroute.problems.lines import Line
from equiroute.problems.model.problem import MAX_MATRIX_PLACES, Place
from equiroute.problems.travel.rounding import ROUNDINGS

Array = NDArray[np.float64]
Formula = Callable[[Array, Array], Array]  # from one point to each of all

EARTH_RADIUS = 6378.388  # km
SHORT_PI = 3.141592  # the published optima rest on these digits
MAX_SCALE = 10**7


def _euclidean(point: Array, points: Array) -> Array:
    return np.sqrt(((points - point) ** 2).sum(axis=1))


def _manhattan(point: Array, points: Array) -> Array:
    return np.abs(points - point).sum(axis=1)


def _maximum(point: Array, points: Array) -> Array:
    return np.abs(points - point).max(axis=1)


def _pseudo_euclidean(point: Array, points: Array) -> Array:
    return np.sqrt(((points - point) ** 2).sum(axis=1) / 10)


def _geographical(point: Array, points: Array) -> Array:
    """Whole kilometres. A coordinate of 38.24 is 38 degrees and 24 minutes."""
    here, there = (SHORT_PI * (np.trunc(at) + 5 * (at - np.trunc(at)) / 3) / 180 for at in (point, points))
    across, apart = np.cos(here[1] - there[:, 1]), np.cos(here[0] - there[:, 0])
    cosine = ((1 + across) * apart - (1 - across) * np.cos(here[0] + there[:, 0])) / 2
    return np.floor(EARTH_RADIUS * np.arccos(cosine.clip(-1, 1)) + 1)


def _geographical_metres(point: Array, points: Array) -> Array:
    """Whole metres, from decimal degrees. This form keeps its precision between near points."""
    latitude, latitudes, across = np.radians(point[0]), np.radians(points[:, 0]), np.radians(point[1] - points[:, 1])
    north = np.cos(latitude) * np.sin(latitudes) - np.sin(latitude) * np.cos(latitudes) * np.cos(across)
    cosine = np.sin(latitude) * np.sin(latitudes) + np.cos(latitude) * np.cos(latitudes) * np.cos(across)
    return np.floor(1000 * EARTH_RADIUS * np.arctan2(np.hypot(north, np.cos(latitudes) * np.sin(across)), cosine) + 1)


def _slowest_motor(*speeds: float) -> Formula:
    """TSPLIB's X-ray distances: three motors turn a crystal at once, and the first can turn either way round."""

    def hundredths(point: Array, points: Array) -> Array:
        turns = np.abs(points - point)
        turns[:, 0] = np.minimum(turns[:, 0], np.abs(turns[:, 0] - 360))
        return 100 * (turns / speeds).max(axis=1)

    return hundredths


class WeightType(NamedTuple):
    rounding: str | None  # None leaves it to the file's TYPE
    formula: Formula | None = None  # None for straight lines in the plane, which need no matrix
    axes: int = 2
    has_unit: bool = False  # its formula has a fixed unit, so SCALE does not apply


_STRAIGHT = {"EUC": "nint", "EXACT": "none", "CEIL": "ceil", "FLOOR": "floor"}
WEIGHT_TYPES = {
    **{f"{name}_2D": WeightType(None if name == "EUC" else rounding) for name, rounding in _STRAIGHT.items()},
    "EXPLICIT": WeightType("none"),
    **{f"{name}_3D": WeightType(rounding, _euclidean, 3) for name, rounding in _STRAIGHT.items()},
    **{f"MAN_{axes}D": WeightType("nint", _manhattan, axes) for axes in (2, 3)},
    **{f"MAX_{axes}D": WeightType("nint", _maximum, axes) for axes in (2, 3)},
    "ATT": WeightType("ceil", _pseudo_euclidean),
    "GEO": WeightType("ceil", _geographical, has_unit=True),
    "GEOM": WeightType("none", _geographical_metres, has_unit=True),  # its formula rounds
    "XRAY1": WeightType("nint", _slowest_motor(1, 1, 1), 3, has_unit=True),
    "XRAY2": WeightType("nint", _slowest_motor(1.25, 1.5, 1.15), 3, has_unit=True),
}


class Weights(NamedTuple):
    places: tuple[Place, ...]
    matrix: Array | None
    rounding: str | None  # None leaves it to the file's TYPE
    scale: int | None = None
    remark: str | None = None


def parse_weights(file: Sections, size: int) -> Weights:
    """LKH multiplies all times by SCALE before it rounds the legs. Here the legs are rounded finer instead."""
    name = file.required("EDGE_WEIGHT_TYPE").value.upper()
    kind, points = WEIGHT_TYPES[name], _points(file, size, name)
    if name == "EXPLICIT":
        _require_matrix_size(file, size)
        layout = file.required("EDGE_WEIGHT_FORMAT").choice(LAYOUTS)
        matrix: Array | None = file.required("EDGE_WEIGHT_SECTION").matrix(size, layout)
    elif section := file.entries.get("EDGE_WEIGHT_SECTION"):
        section.line.fail(f"EDGE_WEIGHT_SECTION contradicts the EDGE_WEIGHT_TYPE {name}")
    else:
        matrix = _tabulated(file, points, kind.formula) if kind.formula else None
    drawn = points[:, 1::-1] if name.startswith("GEO") else points[:, :2]  # latitude comes first, and points north
    places = tuple(Place(str(node), *point) for node, point in enumerate(drawn.tolist()))
    if (entry := file.entries.get("SCALE")) is None:
        return Weights(places, matrix, kind.rounding)
    scale = entry.line.whole(entry.value, "SCALE", 1, MAX_SCALE)
    if kind.has_unit and scale > 1:
        entry.line.fail(f"SCALE does not apply to the EDGE_WEIGHT_TYPE {name}, which has a fixed unit")
    rounding = ROUNDINGS[kind.rounding if kind.rounding in ("ceil", "floor") else "nint"]._replace(steps=scale)
    for known, other in ROUNDINGS.items():
        if (other.steps, other.offset) == (scale, rounding.offset):
            return Weights(places, matrix, known, scale)
    matrix = rounding(_tabulated(file, points, _euclidean) if matrix is None else matrix)
    matrix.flags.writeable = False
    return Weights(places, matrix, "none", scale, f"By its SCALE, the file's legs are multiples of 1/{scale:,}.")


def _points(file: Sections, size: int, weight_type: str) -> Array:
    """The coordinates as [node, axis]. The second dimension is empty if the file has none."""
    axes = WEIGHT_TYPES[weight_type].axes
    if weight_type != "EXPLICIT":
        file.required("NODE_COORD_SECTION")
    elif (stated := file.entries.get("NODE_COORD_TYPE")) and "NODE_COORD_SECTION" in file.entries:
        axes = 3 if stated.value.upper() == "THREED_COORDS" else 2
    if (section := file.entries.get("NODE_COORD_SECTION") or file.entries.get("DISPLAY_DATA_SECTION")) is None:
        return np.zeros((size, 0))

    def point(row: Line, words: list[str]) -> list[float]:
        return [row.real(word, "coordinate", -MAX_NUMBER) for word in words]

    return np.array(section.numbered(size, "node", range(axes, axes + 1), point))


def _require_matrix_size(file: Sections, size: int) -> None:
    if size > MAX_MATRIX_PLACES:
        file.entries["DIMENSION"].line.fail(f"DIMENSION: {size:,} is over a matrix's limit of {MAX_MATRIX_PLACES:,}")


def _tabulated(file: Sections, points: Array, formula: Formula) -> Array:
    _require_matrix_size(file, len(points))
    matrix = np.empty((len(points), len(points)))
    for node, point in enumerate(points):
        matrix[node, node:] = matrix[node:, node] = formula(point, points[node:])
    np.fill_diagonal(matrix, 0)
    matrix.flags.writeable = False
    return matrix
