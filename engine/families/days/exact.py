"""The MILP of a whole problem with calendars, for proofs."""

from collections.abc import Callable

from equiroute.engine.exact.branching import ExactModel
from equiroute.engine.exact.routing.full_model import MOST_LEGS
from equiroute.engine.families.days.working_solution import Code, Setup
from equiroute.engine.features.days.exact import CalendarModel
from equiroute.engine.features.days.mip_routes import candidates
from equiroute.engine.search.ordering import Names
from equiroute.engine.search.protocols import Solution
from equiroute.problems.model.problem import Problem


def beyond_proof(problem: Problem, setup: Setup) -> str | None:
    if problem.teams:
        return "the MIP has no teams"
    if setup.has_past:
        return "it is planned again from an earlier plan"
    if setup.routing.has.several_windows:
        return "over several days, the MIP takes one window for a visit and day"
    num_legs = 0
    for route in range(len(setup.tables.shifts)):
        if (num_legs := num_legs + (size := len(candidates(problem, setup.tables, route))) * (size + 1)) > MOST_LEGS:
            return f"the full MIP would have over {MOST_LEGS:,} legs"
    return None if num_legs else "the full MIP would have no legs"


def exact_calendars(
    problem: Problem,
    setup: Setup,
    measures: Names,
    unit: Callable[[str], float],
    evaluate: Callable[[Code], Solution | None],
) -> ExactModel:
    model = CalendarModel(problem, setup.tables)
    columns = model.add_calendars(measures)
    return ExactModel(
        model,
        columns,
        {name: unit(name) for name in measures},
        lambda values: evaluate(model.decode(values)),
        lambda solution: model.encode(solution.code),
    )
