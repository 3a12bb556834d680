"""What a command says of the rounding, the durations and the cost scale that it applies."""

from equiroute.cli.text import printable
from equiroute.problems.catalogue import AnyProblem
from equiroute.problems.formats.sol import cost_measure, states_hours
from equiroute.problems.model.durations import scaling_of
from equiroute.problems.model.measures import is_weighted_sum
from equiroute.problems.model.problem import Problem
from equiroute.problems.travel.rounding import ROUNDINGS


def conventions(problem: AnyProblem) -> list[str]:
    if not isinstance(problem, Problem):
        return []
    lines = []
    if source := problem.estimate or problem.travel_source:
        lines.append(printable(f"Travel times are {source}."))
    is_request = problem.convention and problem.convention.request
    if problem.convention and problem.convention.remark:
        lines.append(problem.convention.remark)
    if is_request:
        lines.append("Times are in seconds.")
    if (problem.convention and not is_request) or problem.rounding != "none":
        lines.append(f"rounding={problem.rounding}: {ROUNDINGS[problem.rounding].meaning}.")
    factor, rounds_down = scaling_of(problem)
    if factor != 1:
        lines.append(f"duration_factor={factor:g}: each duration is multiplied{', and rounded down' * rounds_down}.")
    if problem.convention and problem.convention.factor != 1:
        lines.append(_cost_scale(problem, problem.convention.factor))
    return lines


def _cost_scale(problem: Problem, factor: float) -> str:
    cost = cost_measure(problem)
    if states_hours(problem):
        return f"Times are in the file's unit, {1 / factor:g} to the hour. The cost is {cost} in hours."
    if is_weighted_sum(cost):
        return f"The cost is ({cost}) / {1 / factor:g}."
    return f"Solution files of this type state the {cost} x {factor:g}."
