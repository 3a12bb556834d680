"""A problem with its settings, checked against each other before anything starts."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

from equiroute.conf.errors import InputError
from equiroute.conf.settings import DEFAULT_SECONDS, MAX_WORKERS, Search, Settings
from equiroute.engine.assignment import Assignment
from equiroute.engine.family import Ordering
from equiroute.experiments.folders import require_writable
from equiroute.experiments.tracking import require_valid_uri
from equiroute.manager.machine import most_ray_workers, num_cores
from equiroute.problems.routing.measures import choose_objectives, missing_data
from equiroute.problems.routing.model import Problem

log = logging.getLogger("equiroute")


@dataclass(frozen=True)
class Job:
    problem: Problem
    settings: Settings  # with every default resolved
    orderings: tuple[Ordering, ...]  # the given one first
    assignments: tuple[Assignment, ...]


def prepare(problem: Problem, settings: Settings, rescue: Search, mixed: Sequence[Search] = ()) -> Job:
    """`mixed` holds the settings of each preset in `settings.searches`."""
    if settings.rounding not in (None, problem.rounding):
        problem = replace(problem, rounding=settings.rounding)
    if settings.objectives == []:
        raise InputError("setting objectives: name at least one measure")
    objectives = choose_objectives(problem, settings.objectives)
    searches = list(mixed) or [settings.search]
    for search in searches:
        _check_search(search)
    if not missing_data(problem, "lost_prizes") and {"cost", "lost_prizes"}.isdisjoint(objectives):
        log.warning("No objective counts prizes, so optional visits will be left out; add cost or lost_prizes.")
    if settings.orderings == "all" and math.factorial(len(objectives)) > MAX_WORKERS:
        raise InputError(
            f"setting orderings: {len(objectives)} objectives have {math.factorial(len(objectives)):,} orderings, "
            f"but a run has at most {MAX_WORKERS:,} workers; use orderings=given"
        )
    orderings = tuple(permutations(objectives)) if settings.orderings == "all" else (objectives,)
    room = most_ray_workers() if settings.cluster.kind == "local" else MAX_WORKERS
    workers = max(settings.workers or min(num_cores(), room), len(orderings) * len(searches))
    if workers > room:
        raise InputError(
            f"setting workers: {workers} worker processes are too many for this machine's memory, which holds {room}; "
            "use fewer workers or orderings, or cluster=inline"
        )
    if settings.out is not None:
        require_writable(settings.out)
    if settings.tracking.kind == "mlflow":
        require_valid_uri(settings.tracking.uri)

    budget = settings.budget
    if budget.seconds is None and budget.iterations is None:
        budget = replace(budget, seconds=DEFAULT_SECONDS)
    assignments = []
    for index in range(workers):
        turn, place = divmod(index, len(orderings))
        search, crew = searches[turn % len(searches)], len(range(place, workers, len(orderings)))
        assignments.append(Assignment(index, orderings[place], settings.seed, search, rescue, budget, crew))
    resolved = replace(settings, objectives=list(objectives), workers=workers, budget=budget, rounding=problem.rounding)
    return Job(problem, resolved, orderings, tuple(assignments))


def _check_search(search: Search) -> None:
    for role, weights in (("destroy", search.destroy.operators), ("repair", search.repair.operators)):
        if not any(weights.values()):
            raise InputError(f"setting search.{role}.operators: at least one operator needs a weight above 0")
    if not search.level_weights:
        raise InputError("setting search.level_weights: give at least one weight")
