"""Problems and settings that no one set of kernels serves together."""

from equiroute.conf import settings
from equiroute.conf.errors import InputError
from equiroute.conf.operator_names import INTRA_ROUTE, SHAKE, needs_ties, shakes, used_operators
from equiroute.problems.routing.model import Problem

RIDES = "rides, breaks, latest departures or a crew"
TIES = "links, visits for several people, choices of places, rooms or clients seen one at a time"


def require_searchable(problem: Problem, search: settings.Search) -> None:
    used = used_operators(search)
    if used & {SHAKE, INTRA_ROUTE} and used != {SHAKE, INTRA_ROUTE}:
        raise InputError(
            f"setting search: the operators {SHAKE} and {INTRA_ROUTE} work only together, and with no other; "
            "to mix them with others in a run, use searches=[default,vns]"
        )
    where = problem.source or problem.name
    if problem.has_ties and (obstacle := _untiable(problem)):
        raise InputError(f"{where}: a day with {obstacle} cannot be planned if it also has {TIES}")
    if problem.has_ties or not problem.has_rides_or_duties:
        if shakes(search):
            lack = f"has {TIES}" if problem.has_ties else "has none"
            raise InputError(f"setting search: {search.name} is for problems with {RIDES}, and {where} {lack}")
    elif needs_ties(search):
        raise InputError(f"setting search: {search.name} has operators or guidance that do not know {RIDES}")


def _untiable(problem: Problem) -> str | None:
    obstacles = {
        "rides": problem.rides,
        "a crew": problem.crew,
        "latest departures": any(own.latest_departure is not None for own in problem.vehicles),
        "breaks and no waits on the way": any(own.rest for own in problem.vehicles) and not problem.waits_on_the_way,
    }
    return next((name for name, is_there in obstacles.items() if is_there), None)
