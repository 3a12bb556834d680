"""The solutions that the workers of one ordering anneal together, in one shared round.

Each epoch, every solution is cut into new regions. Now and then the worst solutions give way to offspring of the best:
go with the winners (Aldous and Vazirani 1994), with partition crossover.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from statistics import fmean

import numpy as np

from equiroute.conf.settings import Cooperation
from equiroute.engine.search.cooperation.messages import EpochResult, EpochTask, ManagerReply
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Arcs, Code, Solution
from equiroute.manager.cooperation.elites import Elites, best_arcs
from equiroute.manager.cooperation.shared_solution import SharedSolution

SELECTIONS = 32  # in a round
# The share of the cooling from which it selects, by the number of solutions. The value of a hotter solution says little
# of what it will become, and a small population loses its variety at once.
SELECTS_FROM = {2: 0.7, 4: 0.35}
REPLACED_SHARE = 0.25  # of the solutions, at each selection
EPOCHS_PER_RESULT = 3  # a worker loses some time in putting a solution together
NETWORK_SOLUTIONS = (12, 40)  # the fewest and the most recent ones whose arcs make the network

Shape = Callable[[int, EpochResult], int]  # the number of solutions for so many workers


class Population:
    def __init__(self, ordering: Ordering, elites: Elites, first: EpochResult, settings: Cooperation) -> None:
        """The first worker's result sets the terms for all."""
        self.cooling, self._first, self._ordering, self._elites = first.cooling, first, ordering, elites
        self._solutions: list[SharedSolution] = []  # the best first
        self._epoch = self._num_selections = 0
        self._results: dict[int, EpochResult] = {}  # by worker, since the epoch began
        self._is_overdue = False
        # The number of solutions, and the mean share of a solution's arcs that the best one lacks.
        self.spread: tuple[int, float] | None = None
        self._last_elite, self._settings = elites.best, settings
        self._recent_arcs: list[Arcs] = []  # of the solutions at the last selections

    @property
    def is_over(self) -> bool:
        return self._epoch > 0 and not self._workers()

    @property
    def has_results(self) -> bool:
        return bool(self._results)

    @property
    def is_due(self) -> bool:
        """The epoch ends when all its workers have reported, or one of them has for the second time."""
        if self._is_overdue or not self._results:
            return self._is_overdue
        if self._epoch > 0:
            return self._workers() <= self._results.keys()
        return any(len(self._results) >= result.group_size or result.done == 1 for result in self._results.values())

    def take(self, worker: int, result: EpochResult, solutions: tuple[Solution, ...]) -> bool:
        """False for a result that has crossed the worker's next task on its way. The others await `advance`."""
        shared = next((shared for shared in self._solutions if worker in shared.workers), None)
        if shared is not None and 0 < result.epoch < self._epoch and result.done < 1:
            return False
        if shared is not None and solutions:
            shared.arcs = solutions[0].arcs
        self._is_overdue |= worker in self._results
        self._results[worker] = result
        return True

    def advance(self, shape: Shape) -> dict[int, ManagerReply]:
        """End the epoch. There is a reply for each worker that has reported."""
        results, self._results, self._is_overdue = dict(sorted(self._results.items())), {}, False
        staying, most_regions = [worker for worker in results if results[worker].done < 1], self._first.most_regions
        self._merge(results)
        outcome = ManagerReply(unscored=tuple(shared.best for shared in self._solutions[: 1 + self._settings.mates]))
        replies = dict.fromkeys(results, outcome)
        self._regroup(staying, shape(len(staying), self._first) if staying else 0)
        self._epoch += 1
        if not staying:
            return replies
        done = results[staying[0]].done
        is_selection = done * SELECTIONS >= self._num_selections + 1
        unscored = self._unscored(is_selection) if most_regions > 1 else {}
        network = None
        if is_selection:
            self._num_selections = int(done * SELECTIONS)
            self._sample_arcs()
            network = self._network()
        if is_selection and self._settings.selection and self._is_cool_enough(done):
            self._select()
        for number, shared in enumerate(self._solutions):
            for worker, subproblem in shared.divide(most_regions, self._epoch * len(self._solutions) + number):
                task = EpochTask(self.cooling, self._epoch, most_regions > 1, subproblem, shared.mates, network)
                replies[worker] = ManagerReply(task=task, unscored=() if shared.mates else unscored.get(worker, ()))
        return replies

    def _sample_arcs(self) -> None:
        known = [shared.arcs for shared in self._solutions if shared.arcs is not None and len(shared.arcs)]
        if len(known) > 1:
            self.spread = len(self._solutions), fmean(1 - np.isin(arcs, known[0]).mean() for arcs in known[1:])
            self._recent_arcs = [*self._recent_arcs, *known[::-1]][-NETWORK_SOLUTIONS[1] :]

    def _network(self) -> Arcs | None:
        if len(self._recent_arcs) < NETWORK_SOLUTIONS[0] or not self._settings.network_rate:
            return None
        arcs = best_arcs(self._recent_arcs, np.ones(len(self._recent_arcs)))
        return self._elites.restricted(arcs, len(arcs))

    def _workers(self) -> set[int]:
        return {worker for shared in self._solutions for worker in shared.workers}

    def _merge(self, results: Mapping[int, EpochResult]) -> None:
        """A worker that is new to the population brings its solution, unless it has only a region of another."""
        found = {worker: result.found for worker, result in results.items() if result.epoch == self._epoch}
        for shared in self._solutions:
            shared.merge(found)
        for worker in sorted(results.keys() - self._workers()):
            result = results[worker].found
            if result.elements is None and result.best is not None:
                self._solutions.append(SharedSolution(result.current, result.best, result.best_key, [worker]))
        self._solutions = sorted(self._solutions or [self._best_elite()], key=lambda shared: shared.key)

    def _regroup(self, workers: list[int], count: int) -> None:
        """Share out the workers evenly among so many solutions. As far as possible, each stays where it is."""
        present = set(workers)
        kept = [shared for shared in self._solutions if not present.isdisjoint(shared.workers)][:count]
        kept += [replace(self._solutions[0], workers=[]) for _ in range(count - len(kept))]
        by_size = sorted(kept, key=lambda shared: -len(shared.workers))
        sizes = {shared: len(range(rank, len(workers), count)) for rank, shared in enumerate(by_size)}
        for shared in kept:
            shared.workers = [worker for worker in shared.workers if worker in present][: sizes[shared]]
        free = sorted(present.difference(*(shared.workers for shared in kept)))
        for shared in kept:
            while len(shared.workers) < sizes[shared]:
                shared.workers.append(free.pop(0))
                shared.is_new = True
        self._solutions = sorted(kept, key=lambda shared: shared.key)

    def _unscored(self, is_selection: bool) -> dict[int, tuple[Code, ...]]:
        """By worker: the divided solutions that are worth putting together, to be results or to show the spread."""
        to_beat = self._elites.best.key(self._ordering)
        is_due = self._epoch % EPOCHS_PER_RESULT == 0 and self._solutions[0].key < to_beat
        chosen = self._solutions if is_selection else self._solutions[:is_due]
        return {shared.workers[-1]: (shared.best,) for shared in chosen}

    def _is_cool_enough(self, done: float) -> bool:
        least = np.interp(len(self._solutions), list(SELECTS_FROM), list(SELECTS_FROM.values()))
        return bool(self.cooling.skip + (1 - self.cooling.skip) * done >= least)

    def _select(self) -> None:
        """A better solution from outside, such as another node's or a MIP's, competes with the population's."""
        parents, elite = self._solutions.copy(), self._best_elite()
        has_immigrant = self._elites.best is not self._last_elite and elite.key < parents[0].key
        if has_immigrant and self._elites.best.origin not in self._workers():
            parents.insert(0, elite)
        self._last_elite = self._elites.best
        parents = [replace(parent) for parent in parents]  # a loser may be a mate
        num_replaced = max(1, int(REPLACED_SHARE * len(parents))) if len(parents) > 1 else 0
        for rank, loser in enumerate(self._solutions[::-1][:num_replaced]):
            mates = [parent.best for parent in parents[rank + 1 :]][: self._settings.mates]
            loser.restart(parents[rank], tuple(mates))

    def _best_elite(self) -> SharedSolution:
        best = self._elites.best
        return SharedSolution(best.code, best.code, best.key(self._ordering), arcs=best.arcs)
