"""Running trials. The plans of every solver are read back from their files, and checked."""

import logging
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from threading import Event

import pyarrow.parquet as pq

from equiroute.conf.settings import PEERS
from equiroute.engine.search.ordering import Names
from equiroute.experiments.bench.processes import SolverError, Usage, run_module
from equiroute.experiments.bench.rows import Row
from equiroute.experiments.bench.trials import Trial
from equiroute.experiments.storage.folders import back_up_earlier_results
from equiroute.experiments.storage.tables import plan_file
from equiroute.problems.catalogue import AnyProblem, adapter, read_problem
from equiroute.problems.model.plan import Plan, read_plan
from equiroute.problems.model.plan_settings import FACTOR

PEER_GRACE_SECONDS = 120  # beyond twice its budget

log = logging.getLogger("equiroute")


def run_trials(trials: Sequence[Trial], jobs: int) -> Iterator[tuple[Trial, list[Row]]]:
    """Yield the rows of each trial as it ends. A trial that is interrupted yields none."""
    stop, threads = Event(), ThreadPoolExecutor(jobs)
    try:
        running = {threads.submit(_run, trial, stop): trial for trial in trials}
        for future in as_completed(running):
            yield running[future], future.result()
    finally:
        stop.set()
        threads.shutdown(cancel_futures=True)


def as_listed(row: Row, trial: Trial) -> Row:
    """Add the facts from bks.csv that a stored row lacks."""
    return replace(row, tie=trial.tie, is_proven=trial.is_proven)


def _run(trial: Trial, stop: Event) -> list[Row]:
    rows = [
        Row(trial.instance, trial.group, trial.solver, ordering, False, (math.inf,) * len(ordering), reference)
        for ordering, reference in trial.references.items()
    ]
    rows = [as_listed(replace(row, seed=trial.seed, seconds=trial.seconds, trial=trial.key), trial) for row in rows]
    try:
        usage = _run_peer(trial, stop) if trial.solver in PEERS else _run_ours(trial, stop)
    except SolverError as error:
        if trial.solver not in PEERS or stop.wait(0.5):  # Ctrl-C may reach the peer first
            raise RuntimeError(f"solving {trial.path} failed: {error}") from None
        log.warning("%s gave no plan for %s: %s", trial.solver, trial.path, error)
        return rows
    problem = read_problem(
        trial.path, {"format": trial.format, "rounding": trial.rounding, FACTOR: trial.duration_factor}
    )
    return [_measured(_judged(row, problem, _plan(trial, row.ordering)), trial, usage) for row in rows]


def _run_ours(trial: Trial, stop: Event) -> Usage:
    return run_module(
        "equiroute", ["solve", str(trial.path.absolute()), "report=false", *trial.overrides, f"out={trial.out}"], stop
    )


def _run_peer(trial: Trial, stop: Event) -> Usage:
    assert trial.seconds is not None
    back_up_earlier_results(trial.out)
    ((measure,),) = trial.references
    arguments = trial.solver, trial.path.absolute(), trial.format or "", trial.rounding, measure, trial.seconds
    words = [str(word) for word in (*arguments, trial.seed, trial.out / "plan.json", trial.duration_factor)]
    return run_module("equiroute.experiments.bench.peers", words, stop, 2 * trial.seconds + PEER_GRACE_SECONDS)


def _plan(trial: Trial, ordering: Names) -> Plan:
    is_first = ordering == next(iter(trial.references))
    return read_plan(trial.out / ("plan.json" if is_first else plan_file(ordering)))


def _judged(row: Row, problem: AnyProblem, plan: Plan) -> Row:
    """Check the plan. Values are scaled like the benchmark set's solution files, as the references are."""
    verdict = adapter(problem).check(replace(plan, objectives=dict.fromkeys(row.ordering, 0)))
    values = tuple(adapter(problem).published_value(name, verdict.measures[name]) for name in row.ordering)
    return replace(row, feasible=verdict.feasible, values=values)


def _measured(row: Row, trial: Trial, usage: Usage) -> Row:
    overhead = trial.seconds and usage.seconds - trial.seconds
    row = replace(row, total_memory_mb=usage.total_memory_mb or None, overhead_seconds=overhead)
    row = replace(row, cpu_seconds=usage.cpu_seconds)
    if trial.solver in PEERS:
        return row
    if (path := trial.out / "bounds.parquet").exists():
        bounds = pq.ParquetFile(path).read().to_pylist()
        row = replace(row, bound_gap_percent=bounds[0]["gap_percent"], search_seconds=bounds[0]["seconds"])
    workers = pq.ParquetFile(trial.out / "workers.parquet").read().to_pydict()
    rate = sum(workers["iterations"]) / max(1e-9, sum(workers["cpu_seconds"]))
    peak = max(workers["memory_mb"])  # exact, whereas the total is sampled
    total = max(peak, usage.total_memory_mb)
    return replace(row, iterations_per_core_second=rate, memory_mb=peak, total_memory_mb=total)
