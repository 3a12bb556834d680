"""The launcher of a multirun: jobs side by side on one cluster, as child runs of one in MLflow."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace

from equiroute.experiments.job import Job, require_room
from equiroute.experiments.result import Result, recorded_settings
from equiroute.experiments.run import SearchError, run, start_and_compile
from equiroute.experiments.runtime import Runtime
from equiroute.experiments.tracking import Tracker
from equiroute.manager.machine import most_ray_workers, num_cores

POLL_SECONDS = 0.25  # Python handles signals only between waits


@dataclass(frozen=True)
class Variant:
    number: int
    instance: str  # unlike the problem's name, it tells the sweep's files apart
    swept: tuple[str, ...]  # the overrides that set it apart
    job: Job

    @property
    def label(self) -> str:
        return " ".join((self.instance, *self.swept))


@dataclass(frozen=True)
class Outcome:
    variant: Variant
    result: Result | None
    error: str | None = None


def cores_per_job(jobs: int | None, count: int) -> int:
    """By default, as many jobs run at a time as there are cores."""
    return max(1, num_cores() // min(jobs or count, count))


def require_memory(variants: Sequence[Variant], at_once: int | None) -> None:
    sizes = sorted(
        (len(own.job.assignments) for own in variants if own.job.settings.cluster.kind == "local"), reverse=True
    )
    require_room(sum(sizes[: at_once or 1]), most_ray_workers())


def launch(variants: Sequence[Variant], runtime: Runtime, parent: Tracker, at_once: int | None) -> Iterator[Outcome]:
    """As they end. Without `at_once`, a job starts when its workers find free cores, so that its budget is its own."""
    start_and_compile(variants[0].job, runtime)
    for kind in dict.fromkeys(variant.job.settings.cluster.kind for variant in variants):
        runtime.cluster(kind)  # Ray's processes end with the thread that starts them
    waiting, running = deque(variants), dict[Future[Outcome], Variant]()

    def has_room(job: Job) -> bool:
        if at_once is not None:
            return len(running) < at_once
        return not running or job.cores + sum(own.job.cores for own in running.values()) <= num_cores()

    with ThreadPoolExecutor(at_once or num_cores(), "equiroute-job") as threads:
        try:
            while running or (waiting and not runtime.stop.is_set()):
                while waiting and has_room(waiting[0].job) and not runtime.stop.is_set():
                    variant = waiting.popleft()
                    cores = min(variant.job.cores, num_cores() / min(at_once or 1, len(variants)))
                    running[threads.submit(_run, variant, cores, runtime, parent)] = variant
                for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                    del running[future]
                    yield future.result()
        except BaseException:
            runtime.stop.set()
            raise


def _run(variant: Variant, cores: float, runtime: Runtime, parent: Tracker) -> Outcome:
    """One job's failure does not end the others."""
    job = replace(variant.job, cores=cores)
    is_tracked = job.settings.tracking.kind != "none"
    tracker = parent.child(variant.label, recorded_settings(job.settings)) if is_tracked else Tracker()
    try:
        return Outcome(variant, run(job, runtime, tracker=tracker))
    except SearchError as error:
        return Outcome(variant, error.result, str(error))
    except Exception as error:
        return Outcome(variant, None, str(error) or type(error).__name__)
