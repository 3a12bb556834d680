"""Keeping watch over actors: each has one open call, which it answers, fails, or leaves unanswered for too long."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from equiroute.manager.cluster.actors import Actor, Cluster

TICK_SECONDS = 0.1
START_SECONDS = 20  # more patience with a new process
MOST_LOSSES = 8  # of one slot with no progress between them

log = logging.getLogger("equiroute")


@dataclass(eq=False)
class ActorSlot:
    """A place for the manager or a worker, which outlives the actors that fill it."""

    name: str
    patience: float  # seconds
    cores: float
    node: str | None = None  # of a manager that is not on the driver's
    actor: Actor | None = None
    call: Future[Any] | None = None
    method: str = ""  # of the last call
    asked: float = 0
    losses: int = 0

    @property
    def ready_actor(self) -> Actor | None:
        return None if self.method == "ready" and self.call is not None else self.actor


class Answer(NamedTuple):
    slot: ActorSlot
    value: Any = None
    is_lost: bool = False  # the actor is gone, and the slot is empty


class HeartbeatMonitor:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._slots = cluster, set[ActorSlot]()
        self._inbox: SimpleQueue[tuple[ActorSlot, Future[Any]]] = SimpleQueue()
        self._looked = time.monotonic()

    def fill(self, slot: ActorSlot, build: Callable[..., Any], *arguments: Any) -> None:
        """With a new actor, whose first answer is to `ready`."""
        self.vacate(slot)
        self._slots.add(slot)
        slot.actor = self._cluster.spawn(build, *arguments, cores=slot.cores, node=slot.node)
        self.ask(slot, "ready")

    def ask(self, slot: ActorSlot, method: str, *arguments: Any) -> None:
        assert slot.actor is not None
        slot.method, slot.asked = method, time.monotonic()
        slot.call = slot.actor.call(method, *arguments)
        slot.call.add_done_callback(lambda call: self._inbox.put((slot, call)))

    def vacate(self, slot: ActorSlot, is_sound: bool = True) -> None:
        actor, slot.actor, slot.call = slot.actor, None, None
        if actor is not None:
            (self._cluster.release if is_sound else self._cluster.kill)(actor)

    def dismiss(self) -> None:
        for slot in list(self._slots):
            self.vacate(slot, is_sound=slot.call is None)

    def next_answer(self) -> Answer | None:
        """Waits for a tick at most. A fault of the code is raised, since another actor would only repeat it."""
        if time.monotonic() - self._looked > TICK_SECONDS and (silent := self._overdue()):
            silent.patience *= 2  # it may only have been slow
            return self._lose(silent, f"did not answer for {time.monotonic() - silent.asked:.0f} s")
        with suppress(Empty):
            slot, call = self._inbox.get(timeout=TICK_SECONDS)
            if call is not slot.call:
                return None
            if (error := call.exception()) is not None:
                if not self._cluster.is_loss(error):
                    raise error
                return self._lose(slot, "has died")
            slot.call = None
            if slot.method != "ready" or call.result():
                return Answer(slot, call.result())
            self.ask(slot, "ready")
        return None

    def _overdue(self) -> ActorSlot | None:
        now = time.monotonic()
        away, self._looked = now - self._looked - 2 * TICK_SECONDS, now
        for slot in self._slots if self._cluster.can_replace else ():
            slot.asked += max(0.0, away)  # the driver itself was held up, or the whole machine
            patience = slot.patience + START_SECONDS * (slot.method == "ready")
            if slot.call is not None and not slot.call.done() and now - slot.asked > patience:
                return slot
        return None

    def _lose(self, slot: ActorSlot, cause: str) -> Answer:
        self.vacate(slot, is_sound=False)
        slot.losses += 1
        if slot.losses > MOST_LOSSES:
            raise RuntimeError(f"{slot.name} {cause}, as have {MOST_LOSSES} before it")
        outcome = "its workers turn to the run's manager" if slot.node else "is replaced"
        log.warning("%s %s, and %s.", slot.name.capitalize(), cause, outcome)
        return Answer(slot, is_lost=True)
