"""Handing the nodes of branch-price-and-cut to workers, in a thread of the driver. It holds the trees itself."""

import math
from collections.abc import Iterable, Mapping
from queue import SimpleQueue
from threading import Event
from typing import NamedTuple

from equiroute.conf.settings import Exact
from equiroute.engine.exact.proofs import Bound
from equiroute.engine.exact.tree.ranked import RankedProof
from equiroute.engine.exact.tree.worker import Reply, TreeWorker
from equiroute.engine.search.protocols import Arcs, Solution
from equiroute.manager.cluster.actors import Cluster, in_background
from equiroute.manager.supervision.heartbeats import ActorSlot, HeartbeatMonitor

CALL_SECONDS = 0.5  # the longest call under a time budget
SLOW_STEP_SECONDS = 10  # more patience, for one linear program of a large problem


class ProofNews(NamedTuple):
    bounds: Mapping[str, Bound]
    found: tuple[Solution, ...] = ()  # all so far
    root_arcs: Arcs | None = None
    has_waiting_node: bool = False


class TreeCoordinator:
    """With `rounds`, all workers make that many calls in step, and their replies count in a fixed order.

    The main thread reads `news`, and calls the public methods. The node of a lost worker goes back to its tree.
    """

    def __init__(self, proof: RankedProof, settings: Exact, patience: float, rounds: int | None) -> None:
        self.news = ProofNews(dict(proof.bounds))
        self._proof, self._settings, self._patience = proof, settings, patience + SLOW_STEP_SECONDS
        self._is_in_step, self._rounds_left = rounds is not None, math.inf if rounds is None else rounds
        self._offers: SimpleQueue[list[Solution]] = SimpleQueue()
        self._slots: list[ActorSlot] = []
        self._replies: dict[int, Reply] = {}
        self._num_workers, self._cores = 0, 1.0
        self._dismissed = Event()

    def start(self, cluster: Cluster) -> None:
        """The workers get ready, and begin with the first offer."""
        self._monitor = HeartbeatMonitor(cluster)
        self.running = in_background(self._run)

    def use(self, num_workers: int, cores: float) -> None:
        self._cores, self._num_workers = min(1, cores / num_workers), num_workers

    def offer(self, solutions: Iterable[Solution]) -> None:
        self._offers.put(list(solutions))

    def dismiss(self) -> None:
        self._dismissed.set()

    def _run(self) -> None:
        try:
            while not (self._dismissed.is_set() or self._proof.is_finished):
                self._add_workers()
                if not (self._is_in_step and any(slot.call for slot in self._slots)):
                    self._merge()
                    if self._rounds_left <= 0 or self._proof.is_finished:
                        break
                    self._hand_out()
                self._await_answer()
        finally:
            self._monitor.dismiss()

    def _add_workers(self) -> None:
        while len(self._slots) < self._num_workers:
            self._slots.append(slot := ActorSlot(f"tree worker {len(self._slots)}", self._patience, self._cores))
            self._monitor.fill(slot, TreeWorker, self._settings)

    def _merge(self) -> None:
        proof = self._proof
        while not self._offers.empty():
            proof.offer(self._offers.get())
        for worker in sorted(self._replies):
            proof.take(worker, self._replies.pop(worker))
        self.news = ProofNews(dict(proof.bounds), tuple(proof.found), proof.root_arcs, proof.has_waiting_node)

    def _hand_out(self) -> None:
        tasks = ((slot, self._proof.next_task(worker)) for worker, slot in enumerate(self._slots) if slot.call is None)
        given = [(slot, task) for slot, task in tasks if task is not None]
        for slot, task in given:
            self._monitor.ask(slot, "work", task, math.inf if self._is_in_step else CALL_SECONDS)
        self._rounds_left -= bool(given)

    def _await_answer(self) -> None:
        if (answer := self._monitor.next_answer()) is None:
            return
        worker = self._slots.index(answer.slot)
        if answer.is_lost:
            self._proof.lose(worker)
            self._monitor.fill(answer.slot, TreeWorker, self._settings)
        elif answer.slot.method == "work":
            self._replies[worker], answer.slot.losses = answer.value, 0
