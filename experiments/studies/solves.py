"""Many short solves on long-lived actors, with a table of those done, `equiroute-solves/1`."""

import hashlib
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from statistics import fmean
from typing import Any

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Budget, Search, Study
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.ordering import Names
from equiroute.engine.search.standalone import solve_alone
from equiroute.experiments.pool import Pool
from equiroute.experiments.run.runtime import Runtime, announcing_compilation
from equiroute.experiments.storage.tables import build_table, label, read_table, write_table
from equiroute.problems.catalogue import AnyProblem, check_plan, instance_hash, missed
from equiroute.problems.checker.measures import DECIMALS
from equiroute.problems.model.measures import MEASURES, ONLY_OVER_DAYS, is_weighted_sum, parts_of, plain_measures
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem

Row = dict[str, Any]

FORMAT = "equiroute-solves/1"
COLUMNS = {"solve": str, "instance": str, "staff": int, "ordering": str, "unserved": int}
COLUMNS |= dict.fromkeys(MEASURES, float) | {"variant": str, "preferred_percent": float}
COLUMNS |= dict.fromkeys((*ONLY_OVER_DAYS, "stops"), float)
SECONDS_PER_VISIT = 0.02  # of a solve, without a budget
SAVE_SECONDS = 5


@dataclass(frozen=True, eq=False)
class Day:
    name: str
    problem: Any  # of the family that the study is for
    variant: str | None = None  # what a study has made of the file's day

    @cached_property
    def digest(self) -> str:
        return instance_hash(self.problem)


@dataclass(frozen=True)
class Solve:
    day: Day
    ordering: Names
    teams: str | None = None  # the way of building them, if it is not that of the settings
    options: tuple[tuple[str, str], ...] = ()  # of the family, beside those of the settings

    def budget(self, settings: Study) -> Budget:
        if settings.budget.seconds is None and settings.budget.iterations is None:
            problem = self.day.problem
            return Budget(
                SECONDS_PER_VISIT * max(5, len(problem.visits) if isinstance(problem, Problem) else problem.size), None
            )
        return settings.budget


class Solver:
    """An actor. It holds every problem, so that a solve costs one short message."""

    def __init__(
        self, problems: Sequence[AnyProblem], search: Search, rescue: Search, cancelled: Callable[[], bool]
    ) -> None:
        self._problems, self._rescue, self._cancelled = problems, rescue, cancelled
        self._search = replace(search, mip=replace(search.mip, enabled=False))

    def ready(self) -> bool:
        return True

    def solve(
        self,
        number: int,
        ordering: Names,
        budget: Budget,
        seed: int,
        teams: str | None = None,
        options: Mapping[str, str] | None = None,
    ) -> Row:
        problem, days = self._problems[number], self._search.days
        family = family_for(problem, ordering, options=options)
        search = replace(self._search, days=replace(days, teams=teams or days.teams))
        assignment = Assignment(0, family.objectives.levels(ordering), seed, search, self._rescue, budget)
        return figures_of(
            problem, family.exporter.checked_plan(solve_alone(family, assignment, self._cancelled), ordering)
        )


def figures_of(problem: AnyProblem, plan: Plan) -> Row:
    if not isinstance(problem, Problem):
        return {"unserved": len(missed(problem, plan)), **plan.measures}
    measures = check_plan(problem, replace(plan, objectives=dict.fromkeys(MEASURES, 0))).measures
    chosen = {stop.visit: stop.place for route in plan.routes for stop in route.stops}
    at_preferred = [
        problem.place_of(visit, chosen[visit.id]) == problem.place_of(visit)
        for visit in problem.visits
        if len(visit.places) > 1 and visit.id in chosen
    ]
    share = 100 * fmean(at_preferred) if at_preferred else None
    return {
        "unserved": len(missed(problem, plan)),
        "preferred_percent": share,
        "stops": sum(len(route.stops) for route in plan.routes),
        **measures,
    }


class Ledger:
    """The solves that a folder holds. Those of other studies and settings stay in it."""

    def __init__(self, path: Path, settings: Study) -> None:
        self._path, self._saved = path, time.monotonic()
        self._settings, self._shaping = settings, repr((version("equiroute"), settings.seed, settings.search))
        self._rows: dict[str, Row] = {}
        if path.exists():
            table = read_table(path)
            if (table.schema.metadata or {}).get(b"format") != FORMAT.encode():
                raise InputError(f"{path}: expected the format {FORMAT!r}; resume=false sets it aside")
            self._rows = {row["solve"]: row for row in table.to_pylist()}

    def get(self, solve: Solve, names: Collection[str]) -> Row | None:
        """With the named measures, or None. A weighted sum has no column, so any study can add up its own."""
        row = self._rows.get(self.key(solve))
        if not isinstance(solve.day.problem, Problem):
            return row
        if row is None or any(row.get(name) is None for name in plain_measures(names)):
            return None
        return row | {
            name: round(sum(weight * row[part] for part, weight in parts_of(name).items()), DECIMALS)
            for name in filter(is_weighted_sum, names)
        }

    def add(self, solve: Solve, figures: Mapping[str, float]) -> None:
        facts = {
            "instance": solve.day.name,
            "variant": solve.day.variant,
            "staff": len(solve.day.problem.vehicles) if isinstance(solve.day.problem, Problem) else None,
            "ordering": label(solve.ordering),
        }
        self._rows[self.key(solve)] = {"solve": self.key(solve), **facts, **figures}
        if time.monotonic() - self._saved > SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        """The measures of other families follow the usual columns."""
        columns = COLUMNS | {name: float for row in self._rows.values() for name in row if name not in COLUMNS}
        write_table(
            build_table(FORMAT, columns, (dict.fromkeys(columns) | row for row in self._rows.values())), self._path
        )
        self._saved = time.monotonic()

    def key(self, solve: Solve) -> str:
        facts = self._shaping, solve.day.digest, solve.ordering, solve.budget(self._settings), solve.teams
        options = sorted(options_of(solve, self._settings).items())
        return hashlib.sha256(repr((*facts, *options)).encode()).hexdigest()[:16]


def options_of(solve: Solve, settings: Study) -> dict[str, str]:
    return settings.options | dict(solve.options)


def run_solves(
    solves: Sequence[Solve], settings: Study, rescue: Search, runtime: Runtime, on_done: Callable[[Solve, Row], None]
) -> None:
    """Until all are done or the run is stopped. A solve that is cut short does not count."""
    numbers = {day: number for number, day in enumerate(dict.fromkeys(solve.day for solve in solves))}
    problems = [day.problem for day in numbers]
    with runtime.interruptible(), announcing_compilation():
        kernels = {
            (own.has_ties, bool(own.days), bool(own.teams)) if isinstance(own, Problem) else own.FORMAT: solve
            for solve in reversed(solves)
            for own in [solve.day.problem]
        }
        for own in kernels.values():
            Solver(problems, settings.search, rescue, bool).solve(numbers[own.day], own.ordering, Budget(None, 1), 0)
    cluster, longest = runtime.cluster(settings.cluster), max(solve.budget(settings).seconds or 0 for solve in solves)
    workers = min(settings.workers or cluster.cores, len(solves))
    tasks = [
        (numbers[own.day], own.ordering, own.budget(settings), settings.seed, own.teams, options_of(own, settings))
        for own in solves
    ]
    arguments = cluster.share(problems), settings.search, rescue
    with closing(Pool(runtime, settings.cluster, workers, longest, Solver, *arguments)) as pool:
        for number, row in pool.answers("solve", tasks):
            on_done(solves[number], row)
