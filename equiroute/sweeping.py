"""Internal: the jobs of a sweep, from their overrides to their comparison, whoever chooses and launches them."""

import hashlib
import logging
import signal
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Self

from equiroute.compose import MAX_JOBS, default_search, expand_sweep, load_settings, mixed_searches
from equiroute.conf.errors import InputError
from equiroute.conf.settings import SCHEMAS, Settings
from equiroute.experiments.reporting.tracking import SWEEP, new_tracker, require_password
from equiroute.experiments.rows import Row
from equiroute.experiments.run.inert import inert_settings
from equiroute.experiments.run.job import Job, prepare
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.storage.checkpoint import CHECKPOINT, read_checkpoint
from equiroute.experiments.storage.folders import back_up_earlier_results, claimed
from equiroute.experiments.sweeps.checkpoint import Sweep, close_sweep, store_sweep
from equiroute.experiments.sweeps.comparison import Comparison, job_row
from equiroute.experiments.sweeps.launcher import Outcome, Variant, launch, with_core_shares
from equiroute.problems.catalogue import AnyProblem
from equiroute.problems.model.plan_settings import key_of

log = logging.getLogger("equiroute")


def prepared(problem: AnyProblem, settings: Settings, overrides: Sequence[str]) -> Job:
    job = prepare(problem, settings, default_search(), mixed_searches(settings.searches, overrides))
    if settings.workers is not None and settings.workers < len(job.assignments):
        each = "end of the front" if job.is_front else "ordering and search" if settings.searches else "ordering"
        log.warning("Using %d workers, one for each %s.", len(job.assignments), each)
    return job


def warn_of_inert(jobs: Sequence[Job], overrides: Sequence[str]) -> dict[str, str]:
    """Returns the keys that can affect none of the jobs, each with the reason."""
    inert = inert_settings(jobs, dict.fromkeys(map(key_of, overrides)))
    for key, reason in inert.items():
        log.warning("The setting %s has no effect: %s.", key, reason)
    return inert


def variant_for(
    sweep: Sweep, number: int, name: str, lines: Sequence[str], settings: Settings | None = None
) -> Variant:
    """`lines` are all overrides of the job. Those that the sweep does not have as they are tell it from the others."""
    settings, folder = (
        settings or load_settings(sweep.command, SCHEMAS[sweep.command], lines),
        sweep.folder / str(number),
    )
    job = prepared(sweep.problems[name], replace(settings, out=str(folder), report=bool(settings.report)), lines)
    saved = read_checkpoint(folder) if sweep.run and (folder / CHECKPOINT).exists() else None
    swept = tuple(line for line in lines if line not in sweep.overrides)
    return Variant(number, name, swept, replace(job, label=name), saved)


def all_variants(sweep: Sweep) -> list[Variant]:
    """A job for each file and combination. All are checked before the first starts."""
    choices = expand_sweep(sweep.overrides, sweep.command)
    if len(sweep.problems) * len(choices) > MAX_JOBS:
        raise InputError(f"settings: a multirun must have 1 to {MAX_JOBS:,} jobs")
    chosen = [load_settings(sweep.command, SCHEMAS[sweep.command], lines) for lines in choices]
    if len({settings.jobs for settings in chosen}) > 1:
        raise InputError("setting jobs: it is one number for the whole sweep")
    kinds = {settings.cluster.kind for settings in chosen}
    if len(kinds - {"inline"}) > 1 or {"job", "inline"} <= kinds:
        raise InputError("setting cluster: the jobs of a sweep share one Ray")
    jobs = ((name, lines, settings) for name in sweep.problems for lines, settings in zip(choices, chosen, strict=True))
    return [variant_for(sweep, number, *job) for number, job in enumerate(jobs)]


def _digest(sweep: Sweep, chosen: Sequence[Settings]) -> str | None:
    """Of what a user's configs can change in the middle of a sweep."""
    if not any(line.startswith(("--config-dir=", "hydra.searchpath=")) for line in sweep.overrides):
        return None
    fixed = [(each.search, each.searches, each.budget, each.objectives, each.limits, each.seed) for each in chosen]
    return hashlib.sha256(repr(fixed).encode()).hexdigest()


class SweepRun(ExitStack):
    """While it is open, it holds the sweep's folder and its run in MLflow."""

    def __init__(self, sweep: Sweep, variants: Sequence[Variant], is_complete: bool = True) -> None:
        """Unless it `is_complete`, the variants are only examples, and the sweep cannot be resumed."""
        super().__init__()
        self.sweep, self.variants, self.is_complete = sweep, list(variants), is_complete
        self.rows: list[Row] = []
        self.runtime = Runtime(signal.SIGINT, signal.SIGTERM)
        settings = [variant.job.settings for variant in variants]
        self.tracking = next((each.tracking for each in settings if each.tracking.kind != "none"), settings[0].tracking)
        self._settings = settings[0]
        require_password(self.tracking)
        self._digest = _digest(sweep, settings)
        if sweep.digest not in (None, self._digest):
            raise InputError(f"{sweep.folder}: the configs of this sweep have been edited since it began")
        self._swept = list(dict.fromkeys(key_of(line) for variant in variants for line in variant.swept))
        self._inert = warn_of_inert([variant.job for variant in variants], [*sweep.overrides, *self._swept])

    def __enter__(self) -> Self:
        sweep, count = self.sweep, len(self.variants)
        swept = [line for line in sweep.overrides if key_of(line) in self._swept and not line.startswith("tracking")]
        params = {"jobs": count} if self.is_complete else {}
        with ExitStack() as stack:
            stack.enter_context(self.runtime)
            if self.is_complete:
                self.variants = with_core_shares(self.variants, self.runtime, self._settings.jobs)
            stack.enter_context(claimed(sweep.folder))
            facts = {**params, "instances": list(sweep.problems), "swept": swept}
            self.parent = stack.enter_context(
                closing(new_tracker(self.tracking, SWEEP, facts, sweep.folder, sweep.run))
            )
            self.parent.tag(self._settings.tags)
            if sweep.run is None and self.is_complete:
                stored = replace(sweep, digest=self._digest, has_extensions=bool(self._settings.extensions))
                store_sweep(stored, self.parent.run, count, self._settings.format)
            elif sweep.run is None:
                back_up_earlier_results(sweep.folder)
            self.push(stack.pop_all())
        return self

    def launch(self, variants: Sequence[Variant], watch: Callable[[Outcome], None]) -> list[Outcome]:
        """Run jobs on the sweep's one Ray. Returns the outcomes of those that have begun, in their order."""
        if not self.is_complete:
            variants = with_core_shares(variants, self.runtime, self._settings.jobs)
        outcomes = []
        for outcome in launch(variants, self.runtime, self.parent, self._settings.jobs):
            outcomes.append(outcome)
            self.rows.append(job_row(outcome, self.parent, self.sweep.folder))
            watch(outcome)
        return sorted(outcomes, key=lambda outcome: outcome.variant.number)

    @property
    def status(self) -> str:
        has_failed = any(row["error"] for row in self.rows)
        return "FAILED" if has_failed else "KILLED" if self.runtime.stop.is_set() else "FINISHED"

    def finish(self) -> Comparison:
        comparison = Comparison(self.rows, {key: why for key, why in self._inert.items() if key in self._swept})
        comparison.publish(Path(self.sweep.folder), self.parent, self.status)
        if self.status == "FINISHED":
            close_sweep(self.sweep.folder, len(self.rows))
        return comparison
