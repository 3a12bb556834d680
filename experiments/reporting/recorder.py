"""Recording a search while it runs: its history, its curves in MLflow, and the progress that users see."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from equiroute.engine.exact.proofs import Bound, holding
from equiroute.engine.search.cooperation.history import Sample
from equiroute.engine.search.ordering import Names, Ordering, names_of
from equiroute.engine.search.protocols import SOURCES, Family, Solution
from equiroute.experiments.reporting.history import ITERATIONS, SECONDS, SOURCE, Bests, History
from equiroute.experiments.reporting.indicators import Points, Scale
from equiroute.experiments.reporting.tracking import Tracker
from equiroute.experiments.run.front import Front, points_of
from equiroute.experiments.run.job import Job
from equiroute.experiments.run.stopping import Callback, EarlyStop, NewBest
from equiroute.experiments.storage.checkpoint import HISTORY, Checkpoint, Facts
from equiroute.experiments.storage.checkpoint_writer import CheckpointWriter
from equiroute.experiments.storage.stored_bounds import packed_bounds, stored_bounds
from equiroute.experiments.storage.tables import build_table, label, population_table
from equiroute.manager.manager import Improvement
from equiroute.manager.supervision.progress import Events, SearchProgress
from equiroute.problems.model.plan import Plan, with_problem

COUNTS = ("adopted", "mip_calls", "mip_gains")
CURVES = "curves"  # MLflow sorts its sections by name, and shows this one before "final"
UPDATE_SECONDS = 1
MANY_BESTS, LOGGED_SECONDS = 50, 0.02  # if more arrive at once, MLflow gets the last of each such span of time
SAMPLE_GROWTH = 0.03  # the interval grows to this share of the time so far, so long runs have few samples


def new_bests(counts: Counter[str]) -> dict[str, int]:
    """How many each source has brought, by the name of the metric."""
    return {f"new_bests_by_{source}": counts[source] for source in SOURCES}


@dataclass(frozen=True)
class ProgressUpdate:
    seconds: float
    iterations: int
    best: Mapping[Names, Mapping[str, float]]  # `unserved` and the objectives
    points: int | None  # of a front
    bounds: Mapping[str, float]  # on the objectives of the given ordering, as far as there are any


class RunRecorder:
    def __init__(
        self,
        job: Job,
        family: Family,
        tracker: Tracker,
        writer: CheckpointWriter,
        watch: Callable[[ProgressUpdate], None],
        callback: Callback | None,
    ) -> None:
        objectives, by_iterations = family.objectives, job.settings.budget.iterations is not None
        self.history = History(objectives, list(map(objectives.levels, job.orderings)), by_iterations)
        self.early_stop = EarlyStop(job.settings, objectives.least_shortfall, callback)
        self.samples: list[Sample] = []
        self.bounds: Mapping[str, Bound] = {}  # the latest of branch-price-and-cut
        self._sources: Counter[str] = Counter()
        self.population: list[dict[str, Any]] = []
        self._num_spreads = 0  # of the progress, that are in `population`
        self._job, self._family, self._tracker, self._writer, self._watch = job, family, tracker, writer, watch
        self._may_save = True
        self._fronts: list[tuple[float, Points]] = []
        self._sampled, self._sampled_iterations = 0.0, 0

    def open(self, progress: SearchProgress, saved: Checkpoint | None) -> None:
        self._sampled, self._sampled_iterations = progress.seconds, progress.iterations
        self.early_stop.restart(progress.seconds, progress.iterations)
        if saved is not None:
            with saved.reading():
                self.history.restore(saved.members.get(HISTORY, b""), saved.facts["history"])
                self.population = population_table(saved.facts.get("population", ())).to_pylist()
                self.bounds = stored_bounds(self._family.objectives, saved.facts.get("bounds", ()))
        firsts = [Improvement(0, 0, *first) for first in progress.best.items()]
        self.observe(progress, Events(firsts if self.history.is_empty else ()))

    def close_search(self, progress: SearchProgress) -> None:
        """Save the search's last state.

        Under an iteration budget it stays the last one saved: a resumed proof must start from it again to give the same
        result.
        """
        self.save(progress)
        self._may_save = self._job.settings.budget.iterations is None

    def save(self, progress: SearchProgress) -> None:
        if self._may_save:
            with suppress(OSError):  # the error is reported when the results are written
                self._writer.save(progress, self._notes)

    def observe(self, progress: SearchProgress, events: Events) -> bool:
        """True if the search is to end."""
        if progress.zero_time is not None:
            self._tracker.set_zero_time(progress.zero_time)
        self.samples += events.samples
        for ordering, bests in self.history.add(events.improvements, events.reported).items():
            self._announce(progress, ordering, bests)
        self.early_stop.note_progress(progress.seconds, progress.iterations)
        self._note_spreads(progress)
        self._writer.observe(progress, self._notes, self._may_save)
        if progress.seconds - self._sampled >= max(UPDATE_SECONDS, SAMPLE_GROWTH * progress.seconds):
            self._sample(progress)
        best = {names_of(ordering): self._figures(solution) for ordering, solution in progress.best.items()}
        points = len(progress.archive) if self._job.is_front else None
        self._watch(ProgressUpdate(progress.seconds, progress.iterations, best, points, self._bounds_at(progress)))
        return self.early_stop.reason is not None

    def keep_alive(self, progress: SearchProgress, seconds: float) -> None:
        """Update the time, during work that may find no improvement for a long while."""
        if seconds - progress.seconds >= UPDATE_SECONDS:
            progress.seconds = seconds
            self.observe(progress, Events())

    def indicators_table(self, front: Front, seconds: float) -> pa.Table:
        """One row for each sample, and a last one for the final front. All use the scale of the final front."""
        final, reference = points_of(front.plans, self._family.objectives.names), self._job.reference
        rows: list[dict[str, float | None]] = []
        if len(final):
            scale = Scale([final] if reference is None else [final, reference])
            rows = [
                {"seconds": then, "points": len(points), "hypervolume": scale.hypervolume(points)}
                for then, points in self._fronts
            ]
        rows.append({"seconds": seconds, **front.indicators, "exact": front.exact})
        columns = {"seconds": float, "points": int, "hypervolume": float, "epsilon": float, "r3": float, "exact": bool}
        columns["raw_epsilon"] = float
        return build_table("equiroute-indicators/1", columns, (dict.fromkeys(columns) | row for row in rows))

    def _notes(self) -> tuple[Facts, dict[str, bytes]]:
        facts: Facts = {"history": self.history.earlier, "population": self.population}
        if self.bounds:
            facts["bounds"] = packed_bounds(self._family.objectives, self.bounds)
        return facts, {HISTORY: self.history.packed()}

    def _bounds_at(self, progress: SearchProgress) -> dict[str, float]:
        """In the user's units. The proof may not yet have heard of the best solution, or the search of the proof's."""
        if not self.bounds:
            return {}
        objectives, ordering = self._family.objectives, next(iter(progress.best))
        valid = holding(objectives, ordering, progress.solutions, self.bounds)
        return {name: objectives.user_value(name, each.ticks) for name, each in valid.items() if each.ticks < math.inf}

    def _announce(self, progress: SearchProgress, ordering: Ordering, bests: Bests) -> None:
        """To MLflow, and to whatever may end the search."""
        names, name, early_stop = names_of(ordering), label(ordering), self.early_stop
        self._sources.update(SOURCES[source] for source in bests[:, SOURCE].astype(int).tolist() if source >= 0)
        is_logged = (np.diff(bests[:, SECONDS] // LOGGED_SECONDS, append=np.inf) != 0) | (bests[:, SOURCE] < 0)
        is_logged |= len(bests) <= MANY_BESTS
        self._tracker.log((name, self.history.figures(ordering, best), best[SECONDS]) for best in bests[is_logged])

        def plan() -> Plan:
            return with_problem(self._writer.best_valid(progress.best[ordering], (), names)[1], self._job.problem)

        for best in bests if early_stop.needs_each_best else bests[-1:]:
            figures, when = self.history.figures(ordering, best), (float(best[SECONDS]), int(best[ITERATIONS]))
            objectives = {name: figures[name] for name in names}
            early_stop.note_best(NewBest(*when, names, int(figures["unserved"]), objectives, plan), figures)

    def _note_spreads(self, progress: SearchProgress) -> None:
        spreads, self._num_spreads = progress.spreads[self._num_spreads :], len(progress.spreads)
        self.population += (spread._asdict() | {"ordering": label(spread.ordering)} for spread in spreads)
        self._tracker.log((label(each.ordering), {"spread": each.spread}, each.seconds) for each in spreads)

    def _sample(self, progress: SearchProgress) -> None:
        rate = (progress.iterations - self._sampled_iterations) / (progress.seconds - self._sampled)
        self._sampled, self._sampled_iterations = progress.seconds, progress.iterations
        counts = {name: sum(getattr(counters, name) for counters in progress.counters.values()) for name in COUNTS}
        counts |= new_bests(self._sources)
        figures = [self._family.objectives.in_user_units(plan) for plan in progress.best.values()]
        least = {f"best_{name}": min(values[name] for values in figures) for name in self._family.objectives.names}
        least |= {f"bound_{name}": bound for name, bound in self._bounds_at(progress).items()}
        self._tracker.log([(CURVES, {**least, "iterations_per_second": rate, **counts}, progress.seconds)])
        if self._job.is_front and progress.archive:
            names, unavoidable = self._family.objectives.names, self._family.objectives.least_shortfall
            keys = np.array([plan.key(names) for plan in progress.archive.values()])
            points = keys[keys[:, 0] == unavoidable, 1:] / [self._family.objectives.units[name] for name in names]
            points += [self._family.objectives.zeros.get(name, 0) for name in names]
            self._fronts.append((progress.seconds, points))
            self._tracker.log([(CURVES, {"points": len(points)}, progress.seconds)])

    def _figures(self, solution: Solution) -> dict[str, float]:
        return {"unserved": solution.shortfall, **self._family.objectives.in_user_units(solution)}
