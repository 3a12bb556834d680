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
    if not problem.has_rides_or_duties:
        if shakes(search):
            raise InputError(f"setting search: {search.name} is for problems with {RIDES}, and {where} has none")
    elif problem.has_ties:
        raise InputError(f"{where}: a day with {RIDES} cannot be planned if it also has {TIES}")
    elif needs_ties(search):
        raise InputError(f"setting search: {search.name} has operators or guidance that do not know {RIDES}")
