"""The files that go with a plan: a planner's rounds, or the solution in the format that its problem came in."""

from collections.abc import Mapping

from equiroute.problems.formats.benchmarks.hhcrsp_solution import hhcrsp_solution_text
from equiroute.problems.formats.benchmarks.periodic import periodic_solution_text
from equiroute.problems.formats.geojson import geojson_text
from equiroute.problems.formats.sheets.rounds_writer import rounds_files
from equiroute.problems.formats.sol import sol_text
from equiroute.problems.formats.vroom.solution import vroom_solution_text
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem

_WRITERS = {"solution.sol": sol_text, "solution.json": hhcrsp_solution_text}


def public_files(problem: Problem, plan: Plan) -> Mapping[str, str | bytes]:
    """The contents by file name. The plan must hold the checker's measures."""
    if problem.days:
        return {"solution.sol": periodic_solution_text(problem, plan)} if problem.convention else {}
    if convention := problem.convention:
        write = vroom_solution_text if convention.request else _WRITERS[convention.solution_file]
        return {convention.solution_file: write(problem, plan)}
    files: dict[str, str | bytes] = {**rounds_files(problem, plan)} if problem.clock else {}
    if any(place.latitude is not None for place in problem.places):
        files["rounds.geojson"] = geojson_text(problem, plan)
    return files
