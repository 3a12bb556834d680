"""Which family plans a problem."""

from collections.abc import Mapping
from importlib import import_module

from equiroute.conf.errors import InputError
from equiroute.engine.families.kit.family import KitFamily
from equiroute.engine.families.kit.options import parsed_options, weighed_moves
from equiroute.engine.families.kit.planner import BY_INSTANCE, Planner
from equiroute.engine.families.routing.days.family import DaysFamily
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.families.teams.family import TeamFamily
from equiroute.engine.search.ordering import Names
from equiroute.engine.search.protocols import Family
from equiroute.problems.catalogue import AnyProblem
from equiroute.problems.kit.instance import Instance

PLANNERS = {
    "equiroute-lockers/1": "lockers.planner",
    "equiroute-attended/1": "attended.planner",
    "equiroute-echelons/1": "echelons.planner",
    "equiroute-truck/1": "echelons.truck",
    "equiroute-swaps/1": "swaps.planner",
}


def family_for(
    problem: AnyProblem,
    objectives: Names,
    limits: Mapping[str, float] | None = None,
    tolerances: Mapping[str, tuple[float, float]] | None = None,
    options: Mapping[str, str] | None = None,
    moves: Mapping[str, float] | None = None,
) -> Family:
    if isinstance(problem, Instance):
        kind = _planner_class(problem)
        planner = kind(problem, parsed_options(kind.Options, options or {}))
        return KitFamily(planner, objectives, limits or {}, tolerances or {}, moves or {})
    if problem.days:
        return (TeamFamily if problem.teams else DaysFamily)(problem, objectives, limits, tolerances)
    return RoutingFamily(problem, objectives, limits, tolerances)


def check_choices(problem: AnyProblem, options: Mapping[str, str], moves: Mapping[str, float]) -> None:
    """The settings whose names only a family knows."""
    if isinstance(problem, Instance):
        kind = _planner_class(problem)
        parsed_options(kind.Options, options)
        weighed_moves(kind.MOVES, moves)
    elif options or moves:
        raise InputError(f"setting {'options' if options else 'moves'}: a routing problem has none; see search")


def _planner_class(problem: Instance) -> type[Planner]:
    if problem.FORMAT in PLANNERS:
        import_module(f"equiroute.engine.families.{PLANNERS[problem.FORMAT]}")
    if type(problem) not in BY_INSTANCE:
        raise InputError(f"{problem.source or problem.name}: no Planner has {type(problem).__name__} as its INSTANCE")
    return BY_INSTANCE[type(problem)]
