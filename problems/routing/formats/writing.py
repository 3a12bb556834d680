"""Writing a plan in the format of the benchmark set that its problem comes from."""

from collections.abc import Mapping

from equiroute.problems.routing.formats.hhcrsp_solution import hhcrsp_solution_text
from equiroute.problems.routing.formats.sol import sol_text
from equiroute.problems.routing.model import Problem
from equiroute.problems.routing.plan import Plan

_WRITERS = {"solution.sol": sol_text, "solution.json": hhcrsp_solution_text}


def public_files(problem: Problem, plan: Plan) -> Mapping[str, str]:
    """Texts by file name, for a plan that holds the checker's measures. A problem without a convention has none."""
    if problem.convention is None:
        return {}
    name = problem.convention.solution_file
    return {name: _WRITERS[name](problem, plan)}
