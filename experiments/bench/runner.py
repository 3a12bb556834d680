"""Running trials. Every solver's plans are read back and pass through the checker."""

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
from equiroute.experiments.storage.folders import set_earlier_results_aside
from equiroute.experiments.storage.tables import plan_file
from equiroute.problems.catalogue import AnyProblem, check_plan, read_instance
from equiroute.problems.formats.sol import published_value
from equiroute.problems.model.plan import Plan, read_plan
from equiroute.problems.model.problem import Problem

PEER_GRACE_SECONDS = 120  # beyond twice its budget

log = logging.getLogger("equiroute")


def run_trials(trials: Sequence[Trial], jobs: int) -> Iterator[tuple[Trial, list[Row]]]:
    """As they end. A trial that is cut short gives no rows."""
    stop, threads = Event(), ThreadPoolExecutor(jobs)
    try:
        running = {threads.submit(_run, trial, stop): trial for trial in trials}
        for future in as_completed(running):
            yield running[future], future.result()
    finally:
        stop.set()
        threads.shutdown(cancel_futures=True)


def as_listed(row: Row, trial: Trial) -> Row:
    """With what bks.csv says beside the values, which a stored row lacks."""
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
    problem = read_instance(trial.path, trial.format, trial.rounding, trial.duration_factor)
    return [_measured(_judged(row, problem, _plan(trial, row.ordering)), trial, usage) for row in rows]


def _run_ours(trial: Trial, stop: Event) -> Usage:
    return run_module(
        "equiroute", ["solve", str(trial.path.absolute()), "report=false", *trial.overrides, f"out={trial.out}"], stop
    )


def _run_peer(trial: Trial, stop: Event) -> Usage:
    assert trial.seconds is not None
    set_earlier_results_aside(trial.out)
    ((measure,),) = trial.references
    arguments = trial.solver, trial.path.absolute(), trial.format or "", trial.rounding, measure, trial.seconds
    words = [str(word) for word in (*arguments, trial.seed, trial.out / "plan.json", trial.duration_factor)]
    return run_module("equiroute.experiments.bench.peers", words, stop, 2 * trial.seconds + PEER_GRACE_SECONDS)


def _plan(trial: Trial, ordering: Names) -> Plan:
    is_first = ordering == next(iter(trial.references))
    return read_plan(trial.out / ("plan.json" if is_first else plan_file(ordering)))


def _judged(row: Row, problem: AnyProblem, plan: Plan) -> Row:
    """Values are on the scale of the set's own solution files, as its references are."""
    verdict = check_plan(problem, replace(plan, objectives=dict.fromkeys(row.ordering, 0)))
    values = tuple(verdict.measures[name] for name in row.ordering)
    if isinstance(problem, Problem):
        values = tuple(published_value(problem, *own) for own in zip(row.ordering, values, strict=True))
    return replace(row, feasible=verdict.feasible, values=values)


def _measured(row: Row, trial: Trial, usage: Usage) -> Row:
    overhead = trial.seconds and usage.seconds - trial.seconds
    row = replace(row, total_memory_mb=usage.total_memory_mb or None, overhead_seconds=overhead)
    if trial.solver in PEERS:
        return row
    workers = pq.ParquetFile(trial.out / "workers.parquet").read().to_pydict()
    rate = sum(workers["iterations"]) / max(1e-9, sum(workers["cpu_seconds"]))
    peak = max(workers["memory_mb"])  # exact, whereas the total is sampled
    total = max(peak, usage.total_memory_mb)
    return replace(row, iterations_per_core_second=rate, memory_mb=peak, total_memory_mb=total)
