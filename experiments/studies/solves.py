"""The solves of a study, and the table of those that are done, `equiroute-solves/1`."""

import hashlib
import math
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from statistics import fmean
from typing import Any

from equiroute.conf.settings import Budget, Search, Study
from equiroute.engine.exact.proofs import Bound, is_proved
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.ordering import Names
from equiroute.engine.search.protocols import Family, Solution
from equiroute.engine.search.tolerance import best_of
from equiroute.experiments.pool import Pool, PoolActor
from equiroute.experiments.rows import Row
from equiroute.experiments.run.runtime import Runtime, announcing_compilation
from equiroute.experiments.run.steps import steps_for
from equiroute.experiments.storage.tables import build_table, label, resumable_rows, write_table
from equiroute.problems.catalogue import AnyProblem, adapter
from equiroute.problems.checker.checker import check_plan
from equiroute.problems.checker.measures import DECIMALS
from equiroute.problems.model.measures import MEASURES, ONLY_OVER_DAYS, is_weighted_sum
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem

FORMAT = "equiroute-solves/1"
COLUMNS = {"solve": str, "instance": str, "staff": int, "ordering": str, "unserved": int}
COLUMNS |= dict.fromkeys(MEASURES, float) | {"variant": str, "preferred_percent": float}
COLUMNS |= dict.fromkeys((*ONLY_OVER_DAYS, "stops"), float)
SECONDS_PER_VISIT = 0.02  # of a solve, without a budget
SAVE_SECONDS = 5
PROOF_FACTOR = 10  # on the budget
PROOF_FIGURES = ("bound", "is_optimal", "is_infeasible", "nodes", "proof_seconds")


@dataclass(frozen=True, eq=False)
class Case:
    """A problem of a study: that of a file, or a variant of it."""

    name: str
    problem: Any  # of the family that the study is for
    variant: str | None = None

    @cached_property
    def digest(self) -> str:
        return adapter(self.problem).digest()


@dataclass(frozen=True)
class Solve:
    case: Case
    ordering: Names
    teams: str | None = None  # overrides the setting search.days.teams
    options: tuple[tuple[str, str], ...] = ()  # the family's options, added to those of the settings
    proves: bool = False  # branch-price-and-cut follows the search, with a longer budget

    def budget(self, settings: Study) -> Budget:
        if settings.budget.seconds is None and settings.budget.iterations is None:
            return Budget(SECONDS_PER_VISIT * max(5, adapter(self.case.problem).size), None)
        return settings.budget

    def all_options(self, settings: Study) -> dict[str, str]:
        return settings.options | dict(self.options)

    def task(self, index: int, settings: Study) -> tuple[Any, ...]:
        """The arguments of `Solver.solve`, where the problem has this index."""
        return (
            index,
            self.ordering,
            self.budget(settings),
            settings.seed,
            self.teams,
            self.all_options(settings),
            self.proves,
        )


class Solver(PoolActor):
    """It holds all problems, so that a solve takes only one short message."""

    def __init__(self, problems: Sequence[AnyProblem], *arguments: Any) -> None:
        super().__init__(*arguments)
        self._problems = problems

    def solve(
        self,
        index: int,
        ordering: Names,
        budget: Budget,
        seed: int,
        teams: str | None,
        options: Mapping[str, str],
        proves: bool,
    ) -> Row:
        problem, days = self._problems[index], self.search.days
        search = replace(self.search, days=replace(days, teams=teams or days.teams))
        family = family_for(problem, ordering, options=options)
        best, proof = self.best_solution(family, search, budget, seed), dict[str, float]()
        if proves:
            best, proof = self._proved(family, best, budget)
        return figures_of(problem, family.exporter.checked_plan(best, ordering)) | proof

    def _proved(self, family: Family, start: Solution, budget: Budget) -> tuple[Solution, dict[str, float]]:
        """For one objective. Without a network, the bound is 0."""
        from equiroute.engine.exact.tree.standalone import prove_alone  # slow to import

        assert family.capabilities.route_model is not None
        model, objectives, began = family.capabilities.route_model(), family.objectives, time.monotonic()
        best, (name,), bound = start, objectives.names, Bound(0, ())
        if family.size and not model.beyond_pricing():
            longer = Budget(
                budget.seconds and PROOF_FACTOR * budget.seconds, budget.iterations and PROOF_FACTOR * budget.iterations
            )
            proof = prove_alone(family, model, self.search, start, longer, self.cancelled)
            best, bound = best_of([start, *proof.found], objectives.ordering), proof.bounds[name]
        is_optimal, is_infeasible = (
            is_proved(objectives, objectives.ordering, [best], {name: bound}),
            bound.ticks == math.inf,
        )
        figures = (
            objectives.user_value(name, bound.ticks),
            is_optimal,
            is_infeasible,
            bound.num_nodes,
            time.monotonic() - began,
        )
        return best, dict(zip(PROOF_FIGURES, map(float, figures), strict=True))


def figures_of(problem: AnyProblem, plan: Plan) -> Row:
    figures = _routing_figures(problem, plan) if isinstance(problem, Problem) else plan.measures
    return {"unserved": len(adapter(problem).missed(plan)), **figures}


def _routing_figures(problem: Problem, plan: Plan) -> Row:
    """Every measure that the problem has data for, since other orderings may use this plan too."""
    measures = check_plan(problem, replace(plan, objectives=dict.fromkeys(MEASURES, 0))).measures
    chosen = {stop.visit: stop.place for route in plan.routes for stop in route.stops}
    at_preferred = [
        problem.place_of(visit, chosen[visit.id]) == problem.place_of(visit)
        for visit in problem.visits
        if len(visit.places) > 1 and visit.id in chosen
    ]
    return {
        "staff": len(problem.vehicles),
        "preferred_percent": 100 * fmean(at_preferred) if at_preferred else None,
        "stops": sum(len(route.stops) for route in plan.routes),
        **measures,
    }


class SolveTable:
    """The solves that a folder holds. Rows of other studies and settings are kept."""

    def __init__(self, path: Path, settings: Study) -> None:
        self._path, self._saved_at = path, time.monotonic()
        self._settings = settings
        self._common_key = repr((version("equiroute"), settings.seed, settings.search.for_stored_key()))
        self._rows = {row["solve"]: row for row in resumable_rows(path, FORMAT)}

    def get(self, solve: Solve, names: Collection[str]) -> Row | None:
        """The solve's row, if it is done and has the named measures. Weighted sums are added up from their parts."""
        if (row := self._rows.get(self.key(solve))) is None:
            return None
        parts = {name: adapter(solve.case.problem).parts_of(name) for name in names}
        if any(row.get(part) is None for weights in parts.values() for part in weights):
            return None
        return row | {
            name: round(sum(weight * row[part] for part, weight in parts[name].items()), DECIMALS)
            for name in filter(is_weighted_sum, names)
        }

    def add(self, solve: Solve, figures: Row) -> None:
        facts = {"instance": solve.case.name, "variant": solve.case.variant, "ordering": label(solve.ordering)}
        self._rows[self.key(solve)] = {"solve": self.key(solve), **facts, **figures}
        if time.monotonic() - self._saved_at > SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        """The measures of other families get columns after the usual ones."""
        columns = COLUMNS | {name: float for row in self._rows.values() for name in row if name not in COLUMNS}
        rows = (dict.fromkeys(columns) | row for row in self._rows.values())
        write_table(build_table(FORMAT, columns, rows), self._path)
        self._saved_at = time.monotonic()

    def key(self, solve: Solve) -> str:
        """A hash of everything that affects the result."""
        facts = self._common_key, solve.case.digest, solve.ordering, solve.budget(self._settings), solve.teams
        options = sorted(solve.all_options(self._settings).items())
        search = self._settings.search  # its repr lacks the next two, so that older keys still hold
        method = filter(None, (solve.proves and search.exact, search.destroy.routing_phase))
        return hashlib.sha256(repr((*facts, *options, *method)).encode()).hexdigest()[:16]


def run_solves(
    solves: Sequence[Solve], settings: Study, rescue: Search, runtime: Runtime
) -> Iterator[tuple[Solve, Row]]:
    """Yield each solve as it ends, until all are done or the run is stopped. An interrupted solve is dropped."""
    indices = {case: index for index, case in enumerate(dict.fromkeys(solve.case for solve in solves))}
    problems = [case.problem for case in indices]
    with runtime.interruptible(), announcing_compilation():
        samples = {
            (steps_for(each.case.problem).kernel_set(each.ordering), each.proves): each for each in reversed(solves)
        }
        compiler = Solver(problems, settings.search, rescue)
        for sample in samples.values():
            compiler.solve(*sample.task(indices[sample.case], replace(settings, budget=Budget(None, 1))))
    cluster = runtime.cluster(settings.cluster)
    longest = max((solve.budget(settings).seconds or 0) * (1 + PROOF_FACTOR * solve.proves) for solve in solves)
    workers = min(settings.workers or cluster.cores, len(solves))
    tasks = [solve.task(indices[solve.case], settings) for solve in solves]
    arguments = cluster.share(problems), settings.search, rescue
    with closing(Pool(runtime, settings.cluster, workers, longest, Solver, *arguments)) as pool:
        for index, row in pool.solve(tasks):
            yield solves[index], row
