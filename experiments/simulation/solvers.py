"""The actors that solve a simulation's many small problems."""

import zlib
from collections.abc import Sequence

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Budget, Evenings, Search
from equiroute.engine.families.choice import family_for
from equiroute.experiments.pool import Pool, PoolActor, check_pool
from equiroute.experiments.run.runtime import Runtime, announcing_compilation
from equiroute.experiments.run.steps import require_kernels
from equiroute.problems.model.measures import choose_objectives, default_objectives
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem
from equiroute.problems.replanning.scenarios import trimmed

ITERATIONS_PER_STOP, FEWEST_ITERATIONS = 40, 1_000  # of a solve, without a budget
OFFLINE_FACTOR = 25  # on the budget of the offline solve: about the number of solves in one evening


class Solver(PoolActor):
    def solve(self, problem: Problem, budget: Budget, seed: int, factor: int = 1) -> Plan | InputError:
        """An error is returned, since Ray would wrap one that is raised."""
        try:
            family = family_for(problem, default_objectives(problem))
            default = None if budget.seconds else max(FEWEST_ITERATIONS, ITERATIONS_PER_STOP * family.size)
            seconds, iterations = budget.seconds, budget.iterations or default
            budget = Budget(seconds and seconds * factor, iterations and iterations * factor)
            return self.best_plan(family, self.search, budget, seed)
        except InputError as error:
            return error


def require_simulable(problem: Problem, settings: Evenings) -> None:
    where = problem.source or problem.name
    if not problem.days or problem.teams:
        raise InputError(f"{where}: requests come day by day only in a problem with 'days' and without 'teams'")
    has_later_requests = any(client.release for client in problem.clients)
    if "scenarios" in settings.policy and has_later_requests and problem.forecast is None:
        raise InputError(f"{where}: policy=scenarios draws them from the file's 'forecast', and it has none")
    choose_objectives(problem, None)
    require_kernels(problem, settings.search)
    check_pool(settings)


class Solvers:
    def __init__(self, settings: Evenings, rescue: Search, runtime: Runtime, sample: Problem) -> None:
        self._seed, self._budget, self.count = settings.seed, settings.budget, 0
        with runtime.interruptible(), announcing_compilation():
            Solver(settings.search, rescue).solve(trimmed(sample), Budget(None, 1), 0)
        most = settings.scenarios if "scenarios" in settings.policy else 1
        size = min(settings.workers or runtime.cluster(settings.cluster).cores, most)
        longest = OFFLINE_FACTOR * (self._budget.seconds or 0)
        self._pool = Pool(runtime, settings.cluster, size, longest, Solver, settings.search, rescue)

    def solve(self, problems: Sequence[Problem], factor: int = 1) -> list[Plan]:
        """Raises KeyboardInterrupt if stopped. No seed depends on an earlier solve, so a resumed run repeats."""
        today = problems[0].earlier and problems[0].earlier.today
        tasks = [
            (problem, self._budget, zlib.crc32(f"{self._seed}/{today}/{index}".encode()), factor)
            for index, problem in enumerate(problems)
        ]
        plans = dict(self._pool.solve(tasks))
        if len(plans) < len(problems):
            raise KeyboardInterrupt
        for result in plans.values():
            if isinstance(result, InputError):
                raise result
        self.count += len(plans)
        return [plans[index] for index in range(len(problems))]

    def close(self) -> None:
        self._pool.close()
