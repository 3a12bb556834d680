"""Travel times for places that have only coordinates: from a routing server, else estimated."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.addresses import public_osrm
from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Travel
from equiroute.problems.model.plan_settings import DETOUR, OSRM, SPEED
from equiroute.problems.model.problem import MAX_MATRIX_PLACES, Place, Problem
from equiroute.problems.travel.globe import Estimate, directions, kilometres

OFF_ROAD, OFF_MAP = 500, 5_000  # metres from the nearest road
MOST_WARNINGS = 10
NO_TRAVEL = Travel(osrm=None, cache=False, speed=None, detour=None, timeout=0)

log = logging.getLogger("equiroute")


class Legs(NamedTuple):
    seconds: NDArray[np.float64]  # infinite where there is no way
    metres: NDArray[np.float64] | None  # None from a server that gives none
    source: str  # in words

    @property
    def minutes(self) -> NDArray[np.float64]:
        return np.round(self.seconds / 60, 2)


class Roads:
    def __init__(self, settings: Travel | None = None) -> None:
        self._settings = settings or NO_TRAVEL

    @property
    def has_server(self) -> bool:
        return self._settings.osrm is not None

    @property
    def public_settings(self) -> dict[str, Any]:
        """The settings that affect the times, by their keys, with any secret in the address hidden."""
        settings = self._settings
        values = {SPEED: settings.speed, DETOUR: settings.detour, OSRM: settings.osrm and public_osrm(settings.osrm)}
        return {key: value for key, value in values.items() if value is not None}

    def applied(self, problem: Problem) -> Problem:
        """Apply the travel settings to a problem whose times are estimated. Any other problem is returned as it is."""
        if problem.estimate is None:
            return problem
        if self._settings.osrm is None:
            estimate = self._estimate(problem.estimate)
            return problem if estimate == problem.estimate else replace(problem, estimate=estimate)
        legs = self.between(problem.places)
        return with_minutes(problem, legs.minutes, legs.source)

    def between(self, places: Sequence[Place], off_map: float = OFF_MAP) -> Legs:
        """A place that is more than `off_map` metres from a server's nearest road cannot be reached."""
        if len(places) > MAX_MATRIX_PLACES:
            raise InputError(f"travel times: {len(places):,} places are over the limit of {MAX_MATRIX_PLACES:,}")
        degrees = np.array([(place.latitude, place.longitude) for place in places], float).reshape(-1, 2)
        if self._settings.osrm is None:
            estimate, everywhere = self._estimate(Estimate()), np.arange(len(places))
            straight = kilometres(directions(degrees), everywhere[:, None], everywhere)
            return Legs(estimate.minutes(straight) * 60, straight * estimate.detour * 1000, str(estimate))
        from equiroute.problems.travel.osrm import Server  # its library is slow to load

        server = Server(self._settings)
        seconds, metres, to_road = server.table(degrees)
        for index in np.flatnonzero(to_road > OFF_ROAD)[:MOST_WARNINGS]:
            effect = "so it counts as unreachable" if to_road[index] > off_map else "and is reached from there"
            log.warning(
                "%s is %.1f km from the nearest road, %s.", shown(places[index].id), to_road[index] / 1e3, effect
            )
        is_elsewhere = (degrees[:, None] != degrees).any(axis=2)
        seconds[((to_road > off_map)[:, None] | (to_road > off_map)) & is_elsewhere] = np.inf
        return Legs(seconds, None if np.isnan(metres).any() else metres, f"from the OSRM server at {server.name}")

    def _estimate(self, usual: Estimate) -> Estimate:
        return Estimate(self._settings.speed or usual.speed, self._settings.detour or usual.detour)


def with_minutes(problem: Problem, minutes: NDArray[np.float64], source: str | None) -> Problem:
    """Set the travel times.

    An infinite leg becomes forbidden, and gets the longest finite time in case a manual plan uses it.
    """
    is_barred, names = np.isinf(minutes), [place.id for place in problem.places]
    matrix = np.where(is_barred, minutes[~is_barred].max(initial=0), minutes)
    matrix.flags.writeable = False
    barred = (*problem.forbidden, *((names[one], names[other]) for one, other in np.argwhere(is_barred).tolist()))
    return replace(problem, matrix=matrix, estimate=None, travel_source=source, forbidden=tuple(dict.fromkeys(barred)))
