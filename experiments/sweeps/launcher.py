"""The launcher of a multirun. Jobs run in parallel on one cluster, as child runs of one MLflow run."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace

from equiroute.conf.settings import MAX_WORKERS
from equiroute.experiments.reporting.tracking import Tracker
from equiroute.experiments.run.driver import SearchError, run, start_and_compile
from equiroute.experiments.run.job import Job, require_room, sized
from equiroute.experiments.run.result import Result
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.storage.checkpoint import Checkpoint
from equiroute.manager.cluster.machine import most_ray_workers, num_cores

POLL_SECONDS = 0.25  # Python handles signals only between waits


@dataclass(frozen=True)
class Variant:
    number: int
    instance: str  # unlike the problem's name, it tells the sweep's files apart
    swept: tuple[str, ...]  # the overrides that differ between the jobs
    job: Job
    saved: Checkpoint | None = None

    @property
    def label(self) -> str:
        return " ".join((self.instance, *self.swept))


@dataclass(frozen=True)
class Outcome:
    variant: Variant
    result: Result | None
    error: str | None = None


def with_core_shares(variants: Sequence[Variant], runtime: Runtime, at_once: int | None) -> list[Variant]:
    """Give each job its share of the cores. By default, as many jobs run at a time as there are cores."""
    with runtime.interruptible():
        cores = _cores(variants, runtime)
    part = max(1, cores // min(at_once or len(variants), len(variants)))
    variants = [
        replace(variant, job=replace(sized(_as_begun(variant), cores, part), sizes_itself=False))
        for variant in variants
    ]
    local = [len(variant.job.assignments) for variant in variants if variant.job.settings.cluster.kind == "local"]
    require_room(sum(sorted(local, reverse=True)[: at_once or 1]), most_ray_workers())
    return variants


def launch(variants: Sequence[Variant], runtime: Runtime, parent: Tracker, at_once: int | None) -> Iterator[Outcome]:
    """Yield each job's outcome as it ends.

    Without `at_once`, a job waits for free cores, so that others do not eat into its time budget.
    """
    start_and_compile(variants[0].job, runtime)
    for variant in variants:
        runtime.cluster(variant.job.settings.cluster)  # start Ray in this thread: it ends with the one that starts it
    waiting, running = deque(variants), dict[Future[Outcome], Variant]()

    def has_room(job: Job) -> bool:
        if at_once is not None:
            return len(running) < at_once
        return not running or job.cores + sum(other.job.cores for other in running.values()) <= _cores(
            variants, runtime
        )

    with ThreadPoolExecutor(MAX_WORKERS, "equiroute-job") as threads:
        try:
            while running or (waiting and not runtime.stop.is_set()):
                while waiting and has_room(waiting[0].job) and not runtime.stop.is_set():
                    variant = waiting.popleft()
                    part = max(1, _cores(variants, runtime)) / min(at_once or 1, len(variants))
                    running[threads.submit(run_variant, variant, min(variant.job.cores, part), runtime, parent)] = (
                        variant
                    )
                for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                    del running[future]
                    yield future.result()
        except BaseException:
            runtime.stop.set()
            raise


def _cores(variants: Sequence[Variant], runtime: Runtime) -> int:
    cluster = variants[0].job.settings.cluster
    return runtime.cluster(cluster).cores if cluster.kind == "attach" else num_cores()


def _as_begun(variant: Variant) -> Job:
    """A job that has begun keeps its workers, whatever the cluster is now."""
    if variant.saved is None:
        return variant.job
    with variant.saved.reading():
        workers = int(variant.saved.facts["settings"]["workers"])
    return replace(variant.job, settings=replace(variant.job.settings, workers=workers), sizes_itself=False)


def run_variant(variant: Variant, cores: float, runtime: Runtime, parent: Tracker) -> Outcome:
    """One job's failure does not end the others."""
    job = replace(variant.job, cores=cores)
    try:
        return Outcome(variant, run(job, runtime, saved=variant.saved, parent=parent, name=variant.label))
    except SearchError as error:
        return Outcome(variant, error.result, str(error))
    except Exception as error:
        return Outcome(variant, None, str(error) or type(error).__name__)
