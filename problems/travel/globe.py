"""Places on the globe, and travel times that are estimated from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS = 6371.0088  # km, the mean
STEPS = 100  # estimated times are rounded up to this many steps a minute
FAR = 20  # km from the median point; no nearer point counts as an outlier
MOST_OUTLIERS = 10
SPEEDS, DETOURS = (1, 1_000), (1, 10)


@dataclass(frozen=True)
class Estimate:
    speed: float = 30  # km/h
    detour: float = 1.3  # the ratio of road distance to straight-line distance

    def minutes(self, kilometres: Any) -> Any:
        """Rounding up keeps the triangle inequality."""
        return np.ceil(kilometres * (self.detour * 60 / self.speed * STEPS)) / STEPS

    def __str__(self) -> str:
        return f"estimated from the coordinates, at {self.speed:g} km/h and with a detour factor of {self.detour:g}"


def directions(degrees: Any) -> NDArray[np.float64]:
    """Unit vectors, [axis, point], for rows of latitude and longitude."""
    latitude, longitude = np.radians(np.asarray(degrees, float).reshape(-1, 2)).T
    return np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])


def kilometres(points: NDArray[np.float64], origins: Any, destinations: Any) -> Any:
    """Great-circle distances between points from `directions`, given by their indices."""
    chord = np.sqrt(sum((axis[origins] - axis[destinations]) ** 2 for axis in points))
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(1, chord / 2))


def flattened(degrees: NDArray[np.float64]) -> NDArray[np.float64]:
    """Kilometres east and north of the median point; good enough for a drawing."""
    if not len(degrees):
        return degrees
    centre = np.sort(degrees, axis=0)[len(degrees) // 2]
    north, east = np.radians((degrees - centre + 180) % 360 - 180).T * EARTH_RADIUS
    return np.column_stack([east * np.cos(np.radians(centre[0])), north])


def outliers(degrees: Any) -> list[tuple[int, str]]:
    """The indices of the points that lie far from the others, each with a warning."""
    places = np.asarray(degrees, float).reshape(-1, 2)
    if len(places) < 3:
        return []
    everyone = np.arange(len(places))
    points = directions([*places, *places[:, ::-1], np.sort(places, axis=0)[len(places) // 2]])
    away, swapped = kilometres(points, -1, everyone), kilometres(points, -1, everyone + len(places))
    is_swapped = (away > FAR) & (swapped < away / 10)
    far = max(FAR, 4 * np.quantile(np.where(is_swapped, swapped, away), 0.75, method="lower"))
    found = [(int(index), "latitude and longitude seem to be swapped") for index in np.flatnonzero(is_swapped)]
    for index in sorted(np.flatnonzero((away > far) & ~is_swapped), key=lambda point: -away[point])[
        : 10 * MOST_OUTLIERS
    ]:
        others = kilometres(points, index, everyone)
        if (nearest := others[others > 1].min(initial=away[index])) > far / 2:
            found.append((int(index), f"this point is far from all others: {nearest:,.0f} km from the nearest"))
    if len(found) > MOST_OUTLIERS:
        last, words = found[MOST_OUTLIERS - 1]
        found[MOST_OUTLIERS - 1 :] = [(last, f"{words}; {len(found) - MOST_OUTLIERS:,} more points are in doubt")]
    return found
