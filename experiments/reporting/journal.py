"""What is noted while a search runs: its history, the curves in MLflow, and the progress that users see."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from equiroute.engine.search.ordering import Names, names_of
from equiroute.engine.search.protocols import Family, Solution
from equiroute.experiments.reporting.indicators import Points, Scale
from equiroute.experiments.reporting.tracking import Tracker
from equiroute.experiments.run.front import Front, points_of
from equiroute.experiments.run.job import Job
from equiroute.experiments.storage.checkpoint import Checkpoint
from equiroute.experiments.storage.checkpoint_writer import CheckpointWriter
from equiroute.experiments.storage.tables import build_table, history_row, history_table, label
from equiroute.manager.manager import Improvement
from equiroute.manager.supervision.progress import SearchProgress

COUNTS = ("adopted", "mip_calls", "mip_gains")
CURVES = "curves"  # MLflow sorts its sections by name, and shows this one before "final"
PULSE_SECONDS = 1
SAMPLE_GROWTH = 0.03  # of the time so far, so that a long run has few more samples than a short one


@dataclass(frozen=True)
class Progress:
    seconds: float
    iterations: int
    best: Mapping[Names, Mapping[str, float]]  # `unserved` and the objectives
    points: int | None  # of a front


class Journal:
    def __init__(
        self, job: Job, family: Family, tracker: Tracker, keeper: CheckpointWriter, watch: Callable[[Progress], None]
    ) -> None:
        self.history: list[dict[str, Any]] = []
        self._job, self._family, self._tracker, self._keeper, self._watch = job, family, tracker, keeper, watch
        self._saves = True
        self._fronts: list[tuple[float, Points]] = []
        self._sampled, self._sampled_iterations = 0.0, 0

    def open(self, standing: SearchProgress, saved: Checkpoint | None) -> None:
        self._sampled, self._sampled_iterations = standing.seconds, standing.iterations
        if saved is not None:
            with saved.reading():
                self.history = history_table(self._family, saved.facts["history"]).to_pylist()
        self.observe(standing, [] if self.history else [Improvement(0, 0, *first) for first in standing.best.items()])

    def close_search(self, standing: SearchProgress) -> None:
        """A proof that must repeat begins again from the search's last state, so that one stays in the checkpoint."""
        self.save(standing)
        self._saves = self._job.settings.budget.iterations is None

    def save(self, standing: SearchProgress) -> None:
        if self._saves:
            with suppress(OSError):  # writing the results will tell
                self._keeper.save(standing, {"history": self.history})

    def observe(self, standing: SearchProgress, improvements: Sequence[Improvement]) -> None:
        self.history += (history_row(self._family, gain) for gain in improvements)
        self._keeper.observe(standing, {"history": self.history}, self._saves)
        self._tracker.log((label(gain.ordering), self._figures(gain.solution), gain.seconds) for gain in improvements)
        if standing.seconds - self._sampled >= max(PULSE_SECONDS, SAMPLE_GROWTH * standing.seconds):
            self._sample(standing)
        best = {names_of(ordering): self._figures(solution) for ordering, solution in standing.best.items()}
        points = len(standing.archive) if self._job.is_front else None
        self._watch(Progress(standing.seconds, standing.iterations, best, points))

    def pulse(self, standing: SearchProgress, seconds: float) -> None:
        """For work that may find nothing for long."""
        if seconds - standing.seconds >= PULSE_SECONDS:
            standing.seconds = seconds
            self.observe(standing, [])

    def indicators_table(self, front: Front, seconds: float) -> pa.Table:
        """The last row is the final front's. All rows are on its scale, which is only known at the end."""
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

    def _sample(self, standing: SearchProgress) -> None:
        rate = (standing.iterations - self._sampled_iterations) / (standing.seconds - self._sampled)
        self._sampled, self._sampled_iterations = standing.seconds, standing.iterations
        counts = {name: sum(getattr(own, name) for own in standing.counters.values()) for name in COUNTS}
        figures = [self._family.objectives.in_user_units(plan) for plan in standing.best.values()]
        least = {f"best_{name}": min(own[name] for own in figures) for name in self._family.objectives.names}
        self._tracker.log([(CURVES, {**least, "iterations_per_second": rate, **counts}, standing.seconds)])
        if self._job.is_front and standing.archive:
            names, unavoidable = self._family.objectives.names, self._family.objectives.least_shortfall
            keys = np.array([plan.key(names) for plan in standing.archive.values()])
            points = keys[keys[:, 0] == unavoidable, 1:] / [self._family.objectives.units[name] for name in names]
            points += [self._family.objectives.zeros.get(name, 0) for name in names]
            self._fronts.append((standing.seconds, points))
            self._tracker.log([(CURVES, {"points": len(points)}, standing.seconds)])

    def _figures(self, solution: Solution) -> dict[str, float]:
        return {"unserved": solution.shortfall, **self._family.objectives.in_user_units(solution)}
