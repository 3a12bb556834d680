"""A job: a problem with its settings, checked against each other before anything starts."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import InputError, unknown
from equiroute.conf.extensions import DEFINED
from equiroute.conf.settings import (
    DEFAULT_FRONT_SECONDS,
    DEFAULT_SECONDS,
    MAX_WORKERS,
    Cluster,
    Pareto,
    Search,
    Settings,
)
from equiroute.engine.families.choice import check_choices
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.ordering import Names
from equiroute.experiments.reporting.tracking import resolved_tracking
from equiroute.experiments.run.front import read_points
from equiroute.experiments.run.steps import FRONT_OBJECTIVES, steps_for
from equiroute.experiments.storage.folders import require_writable
from equiroute.manager.cluster.machine import most_ray_workers, num_cores
from equiroute.problems.catalogue import AnyProblem, adapter
from equiroute.problems.formats.applied_settings import given_settings
from equiroute.problems.model.measures import MAX_WEIGHTED_SUMS, is_weighted_sum
from equiroute.problems.model.plan import Plan

MOST_WEIGHTED_WORKERS = 6  # the default for a front by weighted sums, beside one worker for each ordering


@dataclass(frozen=True)
class Job:
    problem: AnyProblem
    settings: Settings  # with every default resolved
    orderings: tuple[Names, ...]  # the given one first
    assignments: tuple[Assignment, ...]
    cores: float  # available to it
    rescue: Search  # the default search, which a worker uses until it has a solution that serves every visit
    mixed: tuple[Search, ...]  # the settings of each preset in `settings.searches`
    sizes_itself: bool  # the number of workers was left open
    reference: NDArray[np.float64] | None = None  # the points of a front to compare with
    label: str | None = None  # of the instance, if it is not the name of its file

    @property
    def instance(self) -> str:
        return self.label or instance_name(self.problem)

    @property
    def is_front(self) -> bool:
        return isinstance(self.settings, Pareto)

    @property
    def tolerances(self) -> Mapping[str, tuple[float, float]]:
        """For each objective, the tolerated share and amount."""
        texts = self.settings.tolerance.items()
        return {name: (float(text[:-1]) / 100, 0) if text.endswith("%") else (0, float(text)) for name, text in texts}

    def with_settings(self, plan: Plan) -> Plan:
        """The plan, with a record of the settings that it was made under."""
        return replace(plan, settings=adapter(self.problem).plan_settings(self.settings.format, self.settings.limits))


def instance_name(problem: AnyProblem) -> str:
    """The one name under which tables and MLflow list it: that of its file, which need not be the problem's own."""
    source = Path(problem.source)
    stem = os.fsencode(source.stem).decode(errors="replace") if problem.source and os.path.exists(source) else ""
    return stem or problem.name


def prepare(
    problem: AnyProblem, settings: Settings, rescue: Search, mixed: Sequence[Search] = (), start: Plan | None = None
) -> Job:
    """Apply the settings to the problem, and size the job for this machine. `start` overrides `settings.start`."""
    problem = adapter(problem).with_settings(given_settings(settings), settings.travel)
    problem, settings = steps_for(problem).replanned(settings, start)
    return job_for(problem, settings, rescue, mixed)


def job_for(problem: AnyProblem, settings: Settings, rescue: Search, mixed: Sequence[Search] = ()) -> Job:
    """Like `prepare`, for a problem to which the settings are already applied, such as that of a checkpoint."""
    settings = replace(settings, **adapter(problem).scaling_settings())
    check_choices(problem, settings.options, settings.moves)
    is_front, searches = isinstance(settings, Pareto), list(mixed) or [settings.search]
    settings = _with_objectives(problem, settings)
    for search in searches:
        check_search(search)
    steps_for(problem).check_searches(searches, rescue, [*(settings.objectives or ()), *settings.limits])
    orderings = _orderings(settings, searches)
    check_cluster(settings.cluster)
    if settings.out is not None:
        require_writable(settings.out)

    budget = settings.budget
    if budget.seconds is None and budget.iterations is None:
        budget = replace(budget, seconds=DEFAULT_FRONT_SECONDS if is_front else DEFAULT_SECONDS)
    tracking = resolved_tracking(settings.tracking)
    settings = replace(settings, budget=budget, tracking=tracking)
    path = settings.reference if isinstance(settings, Pareto) else None
    reference = None if path is None else read_points(Path(path), orderings[0])
    if isinstance(settings, Pareto) and path is not None:  # a run may be resumed from another folder
        settings = replace(settings, reference=str(Path(path).absolute()))
    job = Job(problem, settings, orderings, (), 0, rescue, tuple(mixed), settings.workers is None, reference)
    return sized(job, num_cores())


def sized(job: Job, cores: int, part: int | None = None) -> Job:
    """Assign workers for a cluster with this many cores, or for `part` of them."""
    settings, orderings, searches = job.settings, job.orderings, job.mixed or [job.settings.search]
    searches = [replace(search, cooperation=searches[0].cooperation) for search in searches]  # the manager has one
    room = most_workers(settings.cluster)
    fewest, usual = _front_workers(orderings, searches[0]) if job.is_front else (len(orderings) * len(searches), 1)
    workers = max(min(max(part or cores, usual), room) if job.sizes_itself else settings.workers or 1, fewest)
    require_room(workers, room)
    settings = replace(settings, workers=workers)
    assignments = (_front_assignments if job.is_front else _assignments)(
        settings, orderings, searches, job.rescue, workers
    )
    return replace(job, settings=settings, assignments=tuple(assignments), cores=min(workers, cores))


def new_assignment(assignments: Sequence[Assignment], index: int) -> Assignment:
    """The assignment of a worker that joins a running search. It gets no extreme point of a front."""
    like = assignments[index % len(assignments)]
    return replace(like, index=index, end_share=like.end_share and 0)


def check_cluster(cluster: Cluster) -> None:
    if cluster.address is not None and cluster.kind in ("local", "inline"):
        raise InputError("setting cluster.address: it needs cluster=attach or cluster=job")
    if cluster.detach and cluster.kind != "job":
        raise InputError("setting cluster.detach: it needs cluster=job")


def check_search(search: Search) -> None:
    for role, weights in (("destroy", search.destroy.operators), ("repair", search.repair.operators)):
        if not any(weights.values()):
            raise InputError(f"setting search.{role}.operators: at least one operator needs a weight above 0")
    if search.exact.enabled and not search.mip.proof_share:
        raise InputError("setting search.exact.enabled: it needs a search.mip.proof_share above 0; use search=exact")
    if search.exact.rank_one in (1, 2):
        raise InputError(f"setting search.exact.rank_one: expected 0, 3, 4 or 5, found {search.exact.rank_one}")
    if not search.level_weights:
        raise InputError("setting search.level_weights: give at least one weight")


def most_workers(cluster: Cluster) -> int:
    return most_ray_workers() if cluster.kind == "local" else MAX_WORKERS


def require_room(workers: int, room: int) -> None:
    if workers > room:
        raise InputError(
            f"setting workers: {workers} worker processes are too many for this machine's memory, which holds {room}; "
            "use fewer workers or orderings, or cluster=inline"
        )


def _with_objectives(problem: AnyProblem, settings: Settings) -> Settings:
    """Resolve the objectives, limits and tolerances to short names, and check them against each other."""
    if settings.objectives == []:
        raise InputError("setting objectives: name at least one measure")
    settings = steps_for(problem).with_default_objectives(settings)
    objectives = adapter(problem).choose_objectives(settings.objectives)
    for name in (name for name in settings.constraints if name not in DEFINED["constraint"]):
        raise InputError(f"setting constraints: {unknown('constraint', name, DEFINED['constraint'])}")
    limits = adapter(problem).by_measure(settings.limits | dict.fromkeys(settings.constraints, 0.0), "setting limits")
    if isinstance(settings, Pareto) and settings.stop.target is not None:
        raise InputError("setting stop.target: a front has no single value to reach")
    tolerance = adapter(problem).by_measure(settings.tolerance, "setting tolerance")
    if len(weighted_sums := list(filter(is_weighted_sum, dict.fromkeys([*objectives, *limits])))) > MAX_WEIGHTED_SUMS:
        raise InputError(
            f"settings objectives and limits: a run takes at most {MAX_WEIGHTED_SUMS} weighted sums, "
            f"found {len(weighted_sums)}: {', '.join(weighted_sums)}"
        )
    if isinstance(settings, Pareto) and len(objectives) not in FRONT_OBJECTIVES:
        hint = "name them as in objectives=[ttt,ttw], or use solve" if len(objectives) < 2 else "put limits on the rest"
        raise InputError(f"setting objectives: a front needs two to four, found [{','.join(objectives)}]; {hint}")
    for name in tolerance:
        if isinstance(settings, Pareto):
            raise InputError("setting tolerance: a front shows every trade-off; narrow it with limits, or use solve")
        if name not in objectives:
            raise InputError(f"setting tolerance.{name}: it is not among the objectives, [{','.join(objectives)}]")
        if name == objectives[-1] and (settings.orderings == "given" or len(objectives) == 1):
            raise InputError(
                f"setting tolerance.{name}: it is the last objective, so none could gain; add one after it"
            )
    return replace(settings, objectives=list(objectives), limits=limits, tolerance=tolerance)


def _orderings(settings: Settings, searches: Sequence[Search]) -> tuple[Names, ...]:
    objectives = tuple(settings.objectives or ())
    if isinstance(settings, Pareto):
        if settings.orderings != "all":
            raise InputError("setting orderings: the ends of a front are the best plans of all orderings")
        if len(objectives) != 2 and any(search.front.directions == "steps" for search in searches):
            raise InputError("setting search.front: steps of weight are for two objectives; use search/front=bounds")
    elif settings.orderings == "all" and any(search.mip.proof_share for search in searches):
        raise InputError("setting orderings: bounds are proved for one ordering; use orderings=given, or pareto")
    if settings.orderings == "given":
        return (objectives,)
    if math.factorial(len(objectives)) > MAX_WORKERS:
        raise InputError(
            f"setting orderings: {len(objectives)} objectives have {math.factorial(len(objectives)):,} orderings, "
            f"but a run has at most {MAX_WORKERS:,} workers; use orderings=given"
        )
    return tuple(permutations(objectives))


def _assignments(
    settings: Settings, orderings: Sequence[Names], searches: Sequence[Search], rescue: Search, workers: int
) -> list[Assignment]:
    assignments, has_groups = [], workers > len(orderings)
    for index in range(workers):
        turn, place = divmod(index, len(orderings))
        search, group_size = searches[turn % len(searches)], len(range(place, workers, len(orderings)))
        assignment = Assignment(index, orderings[place], settings.seed, search, rescue, settings.budget, group_size)
        assignments.append(replace(assignment, has_groups=has_groups))
    return assignments


def _front_workers(orderings: Sequence[Names], search: Search) -> tuple[int, int]:
    """The fewest workers, and the smallest default: one for each extreme point, and some for the points between."""
    if search.front.directions == "weights":
        return len(orderings) + 1, len(orderings) + min(len(orderings), MOST_WEIGHTED_WORKERS)
    return len(orderings[0]) + (search.front.end_share == 1), len(orderings[0]) + 1


def _front_assignments(
    settings: Settings, orderings: Sequence[Names], searches: Sequence[Search], rescue: Search, workers: int
) -> list[Assignment]:
    """Each objective comes first once before any does twice. Up to half of the workers search for extreme points."""
    size = len(orderings[0])
    group = len(orderings) // size
    in_turn = [orderings[lead * group + turn] for turn in range(group) for lead in range(size)]
    is_weighted = searches[0].front.directions == "weights"
    end_workers = len(orderings) if is_weighted else min(len(orderings), max(size, workers // 2))
    assignments = []
    for index in range(workers):
        search, ordering = searches[index % len(searches)], in_turn[index % len(in_turn)]
        end_share = search.front.end_share * (index < end_workers)
        assignments.append(Assignment(index, ordering, settings.seed, search, rescue, settings.budget, 1, end_share))
    return assignments
