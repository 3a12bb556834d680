"""Branch-price-and-cut in a run: beside the search while that lasts, and then on all workers."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import wait

from equiroute.engine.exact.proofs import is_proved
from equiroute.engine.exact.route_model import RouteModel
from equiroute.engine.exact.tree.compilation import load_kernels
from equiroute.engine.exact.tree.ranked import RankedProof
from equiroute.engine.exact.tree.worker import ITERATIONS_PER_CALL
from equiroute.engine.search.protocols import Family, Solution
from equiroute.experiments.reporting.recorder import RunRecorder
from equiroute.experiments.run.job import Job
from equiroute.manager.cluster.actors import Cluster
from equiroute.manager.manager import Hint
from equiroute.manager.supervision.progress import Events, SearchProgress
from equiroute.manager.supervision.tree_coordinator import TreeCoordinator

WORKERS_PER_TREE_WORKER = 4  # while the search lasts; the root takes only one
POLL_SECONDS, DISMISSAL_SECONDS = 0.05, 1

log = logging.getLogger("equiroute")


def route_model_for(job: Job, family: Family) -> RouteModel | None:
    """None, with a warning, where the run has to do with the MIP."""
    model, first = family.capabilities.route_model and family.capabilities.route_model(), job.orderings[0][0]
    if model is None or job.is_front:
        reason: str | None = "it proves no fronts" if job.is_front else "it is for the routes of a single day"
    else:
        reason = model.beyond_pricing() or (None if model.can_price(first) else f"it cannot price {first}")
    if reason is not None:
        log.warning("Branch-price-and-cut is left out: %s.", reason)
        return None
    load_kernels()
    return model


class TreeProof:
    def __init__(self, job: Job, family: Family, model: RouteModel, recorder: RunRecorder) -> None:
        settings, search = job.settings, next(each.search for each in job.assignments if each.search.exact.enabled)
        self._ordering, self._share = family.objectives.levels(job.orderings[0]), search.mip.proof_share
        proof = RankedProof(family, model, job.rescue, self._ordering, recorder.bounds)
        iterations, workers = settings.budget.iterations, len(job.assignments)
        rounds = iterations and math.ceil(self._share * iterations / ITERATIONS_PER_CALL)
        self._coordinator = TreeCoordinator(proof, search.exact, settings.cluster.patience, rounds)
        # A run that must repeat cannot let the two race.
        self.num_beside = 0 if iterations or workers == 1 else max(1, workers // WORKERS_PER_TREE_WORKER)
        self.hint = Hint()
        self._job, self._family, self._recorder = job, family, recorder
        self._is_started, self._last_gain = False, 0.0

    def start(self, cluster: Cluster, num_workers: int) -> None:
        """Or go on with this many workers."""
        if num_workers:
            self._coordinator.use(num_workers, self._job.cores * num_workers / len(self._job.assignments))
        if num_workers and not self._is_started:
            self._coordinator.start(cluster)
            self._is_started = True

    def follow(self, progress: SearchProgress, events: Events) -> bool:
        """Trade with the search. True if that is to end: all is proved, or its workers are of more use elsewhere."""
        if not self._is_started or progress.zero_time is None:
            return False
        self._coordinator.offer(progress.solutions)
        news, self._last_gain = self._coordinator.news, progress.seconds if events.improvements else self._last_gain
        self._recorder.bounds = news.bounds
        if len(news.found) > len(self.hint.solutions) or news.root_arcs is not self.hint.arcs:
            self.hint = Hint(news.found, news.root_arcs)
        if is_proved(self._family.objectives, self._ordering, [*progress.solutions, *news.found], news.bounds):
            return True
        has_had_share = progress.seconds >= (1 - self._share) * (self._job.settings.budget.seconds or 0)
        has_stalled = progress.seconds > 2 * self._last_gain
        return has_had_share and (self._coordinator.running.done() or (news.has_waiting_node and has_stalled))

    def finish(
        self,
        cluster: Cluster,
        solutions: Sequence[Solution],
        announce: Callable[[Solution], None],
        is_over: Callable[[], bool],
    ) -> BaseException | None:
        """Until the trees are finished, or `is_over`. Returns the fault that has ended them, if one has."""
        coordinator, num_announced = self._coordinator, 0
        coordinator.offer(solutions)
        if not (is_over() or (self._is_started and coordinator.running.done())):
            self.start(cluster, len(self._job.assignments))
        deadline = math.inf
        while self._is_started:
            is_last = bool(wait([coordinator.running], POLL_SECONDS).done) or time.monotonic() > deadline
            news = coordinator.news
            self._recorder.bounds = news.bounds
            for solution in news.found[num_announced:]:
                announce(solution)
            num_announced = len(news.found)
            if is_last:
                return coordinator.running.exception() if coordinator.running.done() else None
            if deadline == math.inf and is_over():
                coordinator.dismiss()
                deadline = time.monotonic() + DISMISSAL_SECONDS
        return None

    def close(self) -> None:
        self._coordinator.dismiss()
