"""Whether a peer is installed, and supports all the rules of a problem."""

from importlib.util import find_spec

from equiroute.conf.errors import InputError
from equiroute.engine.search.ordering import Names
from equiroute.problems.model.problem import Problem


def require_peer(peer: str, problem: Problem, ordering: Names) -> None:
    if find_spec(peer) is None:
        raise InputError(f"setting against: {peer} is not installed; in Equiroute's folder, run pip install '.[peers]'")
    has_windows = any(visit.windows for visit in problem.visits)
    obstacles = {
        "several days": problem.days,
        "links, teams, rooms or a choice of places": problem.has_ties,
        "rides, breaks, latest departures or a crew": problem.has_rides_or_duties,
        "soft windows": any(visit.soft_window for visit in problem.visits),
        f"the objectives [{','.join(ordering)}]": ordering not in (("distance",), ("cost",), ("ttt",)),
        "travel time as the objective beside distances": ordering == ("ttt",) and problem.distances is not None,
        "a cost of travel time": any(vehicle.travel_cost for vehicle in problem.vehicles),
        "several windows for a visit": any(len(visit.windows) > 1 for visit in problem.visits),
        "windows without waiting": has_windows and not problem.waits_on_the_way,
        "a day without visits or vehicles": not (problem.visits and problem.vehicles),
    }
    for obstacle, is_present in obstacles.items():
        if is_present:
            raise InputError(f"setting against: {problem.source}: {peer} cannot be run on {obstacle}")
