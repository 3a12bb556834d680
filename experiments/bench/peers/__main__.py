"""The program that solves one file with a peer (another solver), and writes the routes as a plan."""

import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from equiroute.experiments.bench.peers.scaled_problem import ScaledProblem
from equiroute.problems.checker.checker import check_plan
from equiroute.problems.completion.timetable import timed_plan
from equiroute.problems.formats.reading import read_instance
from equiroute.problems.model.plan import write_plan


def main(
    peer: str,
    path: str,
    format_name: str,
    rounding: str,
    measure: str,
    seconds: str,
    seed: str,
    out: str,
    factor: str = "1",
) -> None:
    problem = read_instance(Path(path), format_name or None, rounding, float(factor))
    solver = import_module(f"equiroute.experiments.bench.peers.with_{peer}")
    tours = solver.solve(ScaledProblem(problem, counts_costs=measure == "cost"), float(seconds), int(seed))
    idle = [iter(kind) for kind in problem.fleet]
    plan = timed_plan(
        problem, ((next(idle[kind]), [problem.visits[i] for i in visits]) for kind, visits in tours if visits)
    )
    verdict = check_plan(problem, replace(plan, objectives={measure: 0}))
    objectives = {measure: verdict.measures[measure]}
    write_plan(replace(plan, feasible=verdict.feasible, objectives=objectives, measures=verdict.measures), Path(out))


if __name__ == "__main__":
    main(*sys.argv[1:])
