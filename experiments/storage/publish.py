"""Writing the files of a finished run, and its final metrics and artifacts in MLflow."""

import glob
import math
import platform
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from equiroute.conf.errors import InputError
from equiroute.conf.extensions import digests
from equiroute.engine.search.protocols import Family
from equiroute.experiments.bench.references import DEFAULT_MEASURE, read_references
from equiroute.experiments.reporting.pages.run_page import run_page
from equiroute.experiments.reporting.pages.statistics import operator_totals
from equiroute.experiments.reporting.recorder import COUNTS, CURVES, new_bests
from equiroute.experiments.reporting.tracking import Tracker
from equiroute.experiments.rows import percent_change
from equiroute.experiments.run.job import Job
from equiroute.experiments.run.result import Result, tables_of, write_result
from equiroute.experiments.storage.checkpoint import INSTANCE
from equiroute.experiments.storage.provenance import Provenance, versions, write_provenance
from equiroute.experiments.storage.tables import label
from equiroute.manager.identity import identity
from equiroute.problems.catalogue import adapter
from equiroute.problems.files import write_whole


def publish(result: Result, family: Family, job: Job, tracker: Tracker, failed: bool) -> None:
    settings, page = job.settings, ""

    def write(folder: Path) -> None:
        nonlocal page
        write_result(result, family, settings, folder)
        write_provenance(replace(provenance_of(job), search_seconds=result.search_seconds), folder)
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


def provenance_of(job: Job) -> Provenance:
    source = Path(job.problem.source)
    is_file = job.problem.source and source.exists() and not source.name.startswith(Path(INSTANCE).stem)
    code = {"code": identity(), "processor": platform.machine()} | digests()
    return Provenance(
        "pareto" if job.is_front else "solve",
        job.instance,
        adapter(job.problem).digest(),
        str(source.resolve()) if is_file else None,
        versions() | code,
        [asdict(search) for search in job.mixed],
    )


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


def known_gap(job: Job, name: str, value: float) -> float | None:
    """To the best-known value in a `bks.csv` beside the instance's file."""
    source = Path(job.problem.source)
    with suppress(InputError, KeyError):
        listed = read_references(source.parent, [glob.escape(source.stem)])[source.stem]
        is_as_listed = job.settings.duration_factor == listed.duration_factor and not job.settings.limits
        is_as_listed &= listed.rounding in (None, job.settings.rounding)
        default = adapter(job.problem).default_objectives()[-1]
        for ordering, values in listed.vectors.items() if is_as_listed else ():
            if name == (default if ordering[0] == DEFAULT_MEASURE else ordering[0]) and math.isfinite(values[0]):
                return percent_change(adapter(job.problem).published_value(name, value), values[0])
    return None


def _last_metrics(result: Result, job: Job) -> Iterator[tuple[str, Mapping[str, float], float]]:
    """MLflow draws a value at step 0 as a bar, and any other as a curve."""
    end = result.search_seconds
    totals = {name: sum(result.workers[name].to_pylist()) for name in ("iterations", *COUNTS)}
    totals |= new_bests(Counter(result.history["source"].to_pylist()))
    times = {"search_seconds": end, "startup_seconds": result.startup_seconds}
    yield (
        "final",
        {**result.plan.measures, "unserved": len(adapter(job.problem).missed(result.plan)), **totals, **times},
        0,
    )
    name, value = next(iter(result.objectives.items()))
    yield "", {"objective": value, "feasible": float(result.feasible)}, 0
    if result.feasible and not job.is_front and (gap := known_gap(job, name, value)) is not None:
        yield "", {"best_known_gap_percent": gap}, 0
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
