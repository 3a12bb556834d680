"""Keeping the checkpoint and plan.json up to date during a search. Only plans that pass the checker are written."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from equiroute.conf.errors import InputError
from equiroute.engine.search.ordering import Names
from equiroute.engine.search.protocols import Family, RefusedError, Solution
from equiroute.engine.search.tolerance import stage_leaders
from equiroute.experiments.run.job import Job
from equiroute.experiments.run.result import recorded_settings, write_settings
from equiroute.experiments.storage.checkpoint import (
    INSTANCE,
    Checkpoint,
    Facts,
    packed_progress,
    remove_checkpoint,
    store_problem,
    write_checkpoint,
)
from equiroute.experiments.storage.folders import back_up_earlier_results, require_space
from equiroute.manager.supervision.progress import SearchProgress
from equiroute.problems.model.plan import Plan, write_plan

CHECKPOINT_SECONDS = 2  # while nothing improves
WRITING_SHARE = 0.01  # of the time: for checkpoints, and as much again for plan.json
REPORT_BYTES = 6e6
BYTES_PER_VISIT = 120  # of a plan, in its file and in the report

Notes = Callable[[], tuple[Facts, dict[str, bytes]]]  # further facts and members, which take time to make

log = logging.getLogger("equiroute")


class _Throttle:
    """Runs work only so often that it takes at most `WRITING_SHARE` of the time."""

    def __init__(self) -> None:
        self.done = self._allowed = 0.0

    def attempt(self, work: Callable[[], None]) -> None:
        if time.monotonic() >= self._allowed:
            began = time.thread_time()  # waiting for the disk takes nothing from the workers
            try:
                work()
            finally:
                self.done = time.monotonic()
                self._allowed = self.done + (time.thread_time() - began) / WRITING_SHARE


class CheckpointWriter:
    def __init__(self, job: Job, family: Family, run: str, saved: Checkpoint | None) -> None:
        self._job, self._family, self._saved = job, family, saved
        self._folder = None if job.settings.out is None else Path(job.settings.out)
        self._facts: Facts = {
            "command": "pareto" if job.is_front else "solve",
            "run": run,
            "settings": recorded_settings(job.settings),
            "searches": [asdict(search) for search in job.mixed],
            "sizes_itself": job.sizes_itself,
            "label": job.instance,
        }
        self._checkpoints, self._plans = _Throttle(), _Throttle()
        self._stored: tuple[Any, ...] = ()
        self._written: Solution | None = None  # the last that passed the checker
        self._refused: set[Solution] = set()
        self._has_warned = False

    def open(self, progress: SearchProgress) -> None:
        """Write the first files before the search, so that an unusable folder is reported before any time is spent."""
        if self._folder is None:
            return
        job, settings = self._job, self._job.settings
        plans = len(job.orderings) + 1 + job.is_front * settings.search.front.points
        require_space(
            self._folder, REPORT_BYTES * (settings.report is not False) + BYTES_PER_VISIT * plans * self._family.size
        )
        try:
            if self._saved is None:
                back_up_earlier_results(self._folder)
                self._facts["instance"] = store_problem(job.problem, self._folder / INSTANCE)
                self.save(progress, lambda: ({"history": []}, {}))
                self._write_plan(progress)
            else:
                self._facts["instance"] = self._saved.facts["instance"]
            write_settings(settings, self._folder)
        except OSError as error:
            if self._saved is None:
                remove_checkpoint(self._folder)
            raise InputError(f"setting out: cannot write to {self._folder}: {error.strerror}") from None

    def observe(self, progress: SearchProgress, notes: Notes, saves: bool = True) -> None:
        """plan.json is never newer than the checkpoint, so a resumed run is never worse than it."""
        if self._folder is None:
            return
        try:
            if saves and (
                self._has_unsaved_progress(progress) or time.monotonic() - self._checkpoints.done > CHECKPOINT_SECONDS
            ):
                self._checkpoints.attempt(lambda: self.save(progress, notes))
            if (
                not (saves and self._has_unsaved_progress(progress))
                and next(iter(progress.best.values())) is not self._written
            ):
                self._plans.attempt(lambda: self._write_plan(progress))
        except OSError as error:
            if not self._has_warned:
                log.warning(
                    "Cannot write to %s: %s. The search goes on, and tries again.", self._folder, error.strerror
                )
            self._has_warned = True

    def save(self, progress: SearchProgress, notes: Notes) -> None:
        if self._folder is not None:
            facts, members = packed_progress(progress)
            more_facts, more_members = notes()
            write_checkpoint(self._folder, {**self._facts, **more_facts, "standing": facts}, members | more_members)
            self._stored = (progress.barrier, *progress.best.values())

    def best_valid(self, best: Solution, others: Sequence[Solution], names: Names) -> tuple[Solution, Plan]:
        """`best` with its plan. If the checker refuses that, the best of the others that it accepts."""
        left = list(dict.fromkeys(filter(None, (best, *others, self._written))))
        while (plan := self.checked(best, names)) is None:
            left.remove(best)
            if not left:
                raise RefusedError("the checker refuses every plan that the search has found")
            best = stage_leaders(left, self._family.objectives.levels(names), self._family.objectives.tolerances)[-1]
        return best, plan

    def checked(self, solution: Solution, names: Names) -> Plan | None:
        try:
            if solution in self._refused:
                return None
            return self._job.with_settings(self._family.exporter.checked_plan(solution, names))
        except RefusedError as error:
            if not self._refused:
                log.warning("A plan is dropped, which is a fault of Equiroute: %s.", error)
            self._refused.add(solution)
            return None

    def _has_unsaved_progress(self, progress: SearchProgress) -> bool:
        return self._stored != (progress.barrier, *progress.best.values())

    def _write_plan(self, progress: SearchProgress) -> None:
        best = next(iter(progress.best.values()))
        if self._folder is not None and (plan := self.checked(best, self._job.orderings[0])) is not None:
            write_plan(plan, self._folder / "plan.json")
            self._written = best
