"""Live progress: a table that updates in a terminal, and a line now and then anywhere else."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from equiroute.cli.text import number, plain_table
from equiroute.engine.search.ordering import Names
from equiroute.experiments.reporting.recorder import ProgressUpdate
from equiroute.experiments.run.job import Job
from equiroute.experiments.storage.tables import label

LINES_PER_RUN = 10


def orderings_table(best: Mapping[Names, Mapping[str, float]]) -> Table:
    """A row for each ordering, from figures that hold `unserved` and the objectives."""
    columns = list(next(iter(best)))
    if any(figures["unserved"] for figures in best.values()):
        columns.append("unserved")
    rows = [(label(ordering), *(number(figures[name]) for name in columns)) for ordering, figures in best.items()]
    return plain_table(("ordering", *columns), rows)


@contextmanager
def progress_display(job: Job) -> Iterator[Callable[[ProgressUpdate], None]]:
    console = Console(stderr=True)
    if not console.is_terminal or console.is_dumb_terminal:
        yield _Lines(job)
        return
    with Live(console=console, transient=True, auto_refresh=False) as live:

        def update(progress: ProgressUpdate) -> None:
            bar = ProgressBar(1, _share_done(job, progress), width=50)
            live.update(
                Group(orderings_table(progress.best), bar, Text(f"  {_status(progress)}{_bounds(progress)}")),
                refresh=True,
            )

        yield update


def _share_done(job: Job, progress: ProgressUpdate) -> float:
    budget = job.settings.budget
    by_time = progress.seconds / budget.seconds if budget.seconds else 0
    return max(by_time, progress.iterations / (budget.iterations * len(job.assignments)) if budget.iterations else 0)


def _status(progress: ProgressUpdate) -> str:
    points = "" if progress.points is None else f", {progress.points} points"
    if not progress.seconds:
        return "starting workers"
    return f"{progress.seconds:.0f} s, {progress.iterations:,} iterations{points}"


def _bounds(progress: ProgressUpdate) -> str:
    bounds = ", ".join(f"{name} {number(bound)}" for name, bound in progress.bounds.items())
    return bounds and f"; lower bound on {bounds}"


class _Lines:
    def __init__(self, job: Job) -> None:
        self._job, self._next_share = job, 0.0

    def __call__(self, progress: ProgressUpdate) -> None:
        share = _share_done(self._job, progress)
        if progress.iterations and self._next_share <= share < 1:
            self._next_share = share + 1 / LINES_PER_RUN
            ordering, figures = next(iter(progress.best.items()))
            names = ("unserved", *ordering) if figures["unserved"] else ordering
            values = ", ".join(f"{name} {number(figures[name])}" for name in names)
            print(f"{_status(progress)}: {values}{_bounds(progress)}", file=sys.stderr, flush=True)
