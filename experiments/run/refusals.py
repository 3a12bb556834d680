"""Problems and settings that no one set of kernels serves together."""

from collections.abc import Sequence

from equiroute.conf import settings
from equiroute.conf.errors import InputError
from equiroute.conf.operator_names import INTRA_ROUTE, SHAKE, needs_ties, shakes, used_operators
from equiroute.experiments.run.revising import KEYS as REVISING_KEYS
from equiroute.problems.catalogue import AnyProblem, refuse_routing_settings
from equiroute.problems.kit.instance import Instance
from equiroute.problems.model.measures import OVER_DAYS, missing_data, plain_measures
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import MAX_MATRIX_PLACES, Problem
from equiroute.problems.replanning.commitments import is_tangled, searched

RIDES = "rides, breaks, latest departures or a crew"
TIES = "links, visits for several people, choices of places, rooms or clients seen one at a time"


def require_plain_run(problem: Instance, run: settings.Settings, start: Plan | None) -> None:
    """Only routing problems are rounded, scaled or planned again."""
    given = {key: getattr(run, key) is not None for key in (*REVISING_KEYS, "rounding")}
    given |= {"duration_factor": run.duration_factor != 1, "start": run.start is not None or start is not None}
    refuse_routing_settings(problem, given | {"travel": any((run.travel.osrm, run.travel.speed, run.travel.detour))})


def require_searchable(
    problem: AnyProblem, search: settings.Search, default: settings.Search, measures: Sequence[str] = ()
) -> None:
    if isinstance(problem, Problem):
        require_kernels(problem, search, measures)
    elif any(getattr(search, group) != getattr(default, group) for group in ("repair", "guidance", "days")) or (
        search.destroy.operators != default.destroy.operators
    ):
        raise InputError(
            f"setting search: its operators are for routing, and {problem.source or problem.name} is "
            f"{problem.FORMAT}; weigh that family's own with moves.NAME=WEIGHT"
        )


def require_kernels(problem: Problem, search: settings.Search, measures: Sequence[str] = ()) -> None:
    used = used_operators(search)
    if used & {SHAKE, INTRA_ROUTE} and used != {SHAKE, INTRA_ROUTE}:
        raise InputError(
            f"setting search: the operators {SHAKE} and {INTRA_ROUTE} work only together, and with no other; "
            "to mix them with others in a run, use searches=[default,vns]"
        )
    where = problem.source or problem.name
    if problem.estimate and len(problem.places) > MAX_MATRIX_PLACES:
        raise InputError(
            f"{where}: {len(problem.places):,} places are over the limit of {MAX_MATRIX_PLACES:,} for a search"
        )
    if problem.days:
        if shakes(search) or search.guidance.enabled:
            raise InputError(f"setting search: {search.name} is for a single day, and {where} has several")
        return require_day_kernels(problem, measures)
    given, problem = problem, searched(problem, measures)
    for name in (own for own in measures if is_tangled(given) and missing_data(problem, own)):
        raise InputError(f"{where}: beside {TIES}, rides are planned as direct trips, so {name} cannot be searched")
    if problem.earlier and (shakes(search) or search.guidance.enabled):
        raise InputError(f"setting search: {search.name} knows neither now, pin nor changes; use the default search")
    if problem.has_ties and (obstacle := _untiable(problem)):
        raise InputError(f"{where}: a day with {obstacle} cannot be planned if it also has {TIES}")
    if problem.has_ties or not problem.has_rides_or_duties:
        if shakes(search):
            lack = f"has {TIES}" if problem.has_ties else "has none"
            raise InputError(f"setting search: {search.name} is for problems with {RIDES}, and {where} {lack}")
    elif needs_ties(search):
        raise InputError(f"setting search: {search.name} has operators or guidance that do not know {RIDES}")


def require_day_kernels(problem: Problem, measures: Sequence[str]) -> None:
    obstacles = {
        TIES: problem.has_ties,
        RIDES: problem.has_rides_or_duties and not problem.teams,
        "soft windows": any(visit.soft_window for visit in problem.visits),
        "a 'travel_cost'": any(vehicle.travel_cost for vehicle in problem.vehicles),
        **{f"the measure {name!r}": name not in OVER_DAYS for name in plain_measures(measures)},
    }
    if obstacle := next((name for name, is_there in obstacles.items() if is_there), None):
        raise InputError(f"{problem.source or problem.name}: several days cannot be planned with {obstacle}")


def _untiable(problem: Problem) -> str | None:
    obstacles = {
        "rides and a visit that takes no time": problem.rides and not problem.crew,
        "a crew": problem.crew,
        "latest departures": any(vehicle.latest_departure is not None for vehicle in problem.vehicles),
        "breaks and no waits on the way": any(vehicle.rest for vehicle in problem.vehicles)
        and not problem.waits_on_the_way,
    }
    return next((name for name, is_there in obstacles.items() if is_there), None)
