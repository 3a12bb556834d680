"""Writing the files of a finished run, and its final metrics and artifacts in MLflow."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from equiroute.engine.search.protocols import Family
from equiroute.experiments.reporting.pages.run_page import run_page
from equiroute.experiments.reporting.pages.statistics import operator_totals
from equiroute.experiments.reporting.recorder import COUNTS, CURVES, new_bests
from equiroute.experiments.reporting.tracking import Tracker
from equiroute.experiments.run.job import Job
from equiroute.experiments.run.result import Result, tables_of, write_result
from equiroute.experiments.storage.tables import label
from equiroute.problems.catalogue import adapter
from equiroute.problems.files import write_whole


def publish(result: Result, family: Family, job: Job, tracker: Tracker, failed: bool) -> None:
    settings, page = job.settings, ""

    def write(folder: Path) -> None:
        nonlocal page
        write_result(result, family, settings, folder)
        if settings.report is not False:
            plans = {label(names): plan for names, plan in result.plans.items()}
            front = result.front.plans if result.front else ()
            page = page or run_page(job.problem, plans, front, tables_of(result), settings.limits)
            write_whole(folder / "report.html", page)

    if settings.out is not None:
        _write_with_fallback(write, Path(settings.out))
    if settings.tracking.kind == "none":
        return
    tracker.log(_last_metrics(result, job))
    tracker.finish("FAILED" if failed else "KILLED" if result.interrupted else "FINISHED", write)


def _write_with_fallback(write: Callable[[Path], None], folder: Path) -> None:
    try:
        write(folder)
    except OSError as error:
        message, fallback = f"cannot write to {folder}: {error.strerror}", None
        try:
            write(fallback := Path(tempfile.mkdtemp(prefix="equiroute-results-")))
        except OSError:
            shutil.rmtree(fallback or "", ignore_errors=True)
            raise RuntimeError(f"{message}; make room, and go on from its checkpoint with `equiroute resume`") from None
        raise RuntimeError(f"{message}; the results are in {fallback} instead") from None


def _last_metrics(result: Result, job: Job) -> Iterator[tuple[str, Mapping[str, float], float]]:
    """MLflow draws a value at step 0 as a bar, and any other as a curve."""
    end = result.search_seconds
    totals = {name: sum(result.workers[name].to_pylist()) for name in ("iterations", *COUNTS)}
    totals |= new_bests(result.history.to_pylist())
    times = {"search_seconds": end, "startup_seconds": result.startup_seconds}
    yield (
        "final",
        {**result.plan.measures, "unserved": len(adapter(job.problem).missed(result.plan)), **totals, **times},
        0,
    )
    for (role, operator), counts in operator_totals(result.operators).items():
        yield f"operators/{role}/{operator}", {name: counts[name] for name in ("calls", "improved", "new_best")}, 0
    for row in result.bounds.to_pylist() if result.bounds is not None else ():
        figures = {"bound": row["bound"], "gap_percent": row["gap_percent"], "proven": float(row["proven"])}
        yield f"bounds/{row['measure']}", figures, 0
    if result.front is not None and result.indicators is not None:
        for row in result.indicators.to_pylist() if result.front.plans else ():
            yield CURVES, {"hypervolume": row["hypervolume"]}, row["seconds"]
        yield CURVES, {"points": len(result.front.plans)}, end
        yield "front", result.front.indicators, 0
        yield "knee", result.front.knee.objectives if result.front.knee else {}, 0
