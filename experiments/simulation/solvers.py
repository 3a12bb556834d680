"""The actors that solve a simulation's many small problems."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace

from equiroute.conf.errors import InputError
from equiroute.conf.settings import MAX_WORKERS, Budget, Evenings, Search
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.standalone import solve_alone
from equiroute.experiments.pool import Pool
from equiroute.experiments.run.job import check_cluster, check_search, require_room
from equiroute.experiments.run.refusals import require_kernels
from equiroute.experiments.run.runtime import Runtime, announcing_compilation
from equiroute.manager.cluster.machine import most_ray_workers
from equiroute.problems.model.measures import choose_objectives, default_objectives
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem
from equiroute.problems.replanning.foresight import trimmed

ITERATIONS_PER_STOP, FEWEST_ITERATIONS = 40, 1_000  # of a solve, without a budget
OFFLINE_FACTOR = 25  # on the budget: about as many solves as a policy has on an evening


class Solver:
    def __init__(self, search: Search, rescue: Search, cancelled: Callable[[], bool]) -> None:
        self._search, self._rescue, self._cancelled = (
            replace(search, mip=replace(search.mip, enabled=False)),
            rescue,
            cancelled,
        )

    def ready(self) -> bool:
        return True

    def solve(self, problem: Problem, budget: Budget, seed: int, factor: int = 1) -> Plan | InputError:
        """An error is returned, since Ray would wrap one that is raised."""
        names = default_objectives(problem)
        try:
            family = family_for(problem, names)
            usual = None if budget.seconds else max(FEWEST_ITERATIONS, ITERATIONS_PER_STOP * family.size)
            seconds, iterations = budget.seconds, budget.iterations or usual
            budget = Budget(seconds and seconds * factor, iterations and iterations * factor)
            assignment = Assignment(0, family.objectives.levels(names), seed, self._search, self._rescue, budget)
            return family.exporter.checked_plan(solve_alone(family, assignment, self._cancelled), names)
        except InputError as error:
            return error


def require_simulable(problem: Problem, settings: Evenings) -> None:
    where = problem.source or problem.name
    if not problem.days or problem.teams:
        raise InputError(f"{where}: requests come day by day only in a problem with 'days' and without 'teams'")
    if (
        "scenarios" in settings.policy
        and problem.forecast is None
        and any(client.release for client in problem.clients)
    ):
        raise InputError(f"{where}: policy=scenarios draws them from the file's 'forecast', and it has none")
    choose_objectives(problem, None)
    require_kernels(problem, settings.search)
    check_search(settings.search)
    check_cluster(settings.cluster)
    require_room(settings.workers or 1, most_ray_workers() if settings.cluster.kind == "local" else MAX_WORKERS)


class Solvers:
    def __init__(self, settings: Evenings, rescue: Search, runtime: Runtime, sample: Problem) -> None:
        self._seed, self._budget, self.count = settings.seed, settings.budget, 0
        with runtime.interruptible(), announcing_compilation():
            Solver(settings.search, rescue, bool).solve(trimmed(sample), Budget(None, 1), 0)
        most = settings.scenarios if "scenarios" in settings.policy else 1
        size = min(settings.workers or runtime.cluster(settings.cluster).cores, most)
        longest = OFFLINE_FACTOR * (self._budget.seconds or 0)
        self._pool = Pool(runtime, settings.cluster, size, longest, Solver, settings.search, rescue)

    def solve(self, problems: Sequence[Problem], factor: int = 1) -> list[Plan]:
        """Raises KeyboardInterrupt if stopped. No seed depends on an earlier solve, so a resumed run repeats."""
        today = problems[0].earlier
        seeds = (zlib.crc32(f"{self._seed}/{today and today.today}/{own}".encode()) for own in range(len(problems)))
        plans = dict(
            self._pool.answers(
                "solve", [(own, self._budget, seed, factor) for own, seed in zip(problems, seeds, strict=True)]
            )
        )
        if len(plans) < len(problems):
            raise KeyboardInterrupt
        for error in (own for own in plans.values() if isinstance(own, InputError)):
            raise error
        self.count += len(plans)
        return [plans[number] for number in range(len(problems))]

    def close(self) -> None:
        self._pool.close()
