"""What a command says of the rounding and the cost scale that it applies."""

from equiroute.problems.routing.formats.sol import cost_measure
from equiroute.problems.routing.model import Problem
from equiroute.problems.routing.rounding import ROUNDINGS


def conventions(problem: Problem) -> list[str]:
    lines = []
    if problem.convention or problem.rounding != "none":
        lines.append(f"rounding={problem.rounding}: {ROUNDINGS[problem.rounding].meaning}.")
    if problem.convention and problem.convention.factor != 1:
        lines.append(f"Solution files of this type state the {cost_measure(problem)} x {problem.convention.factor:g}.")
    return lines
