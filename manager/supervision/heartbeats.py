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
MOST_LOSSES = 8  # of one post with no progress between them

log = logging.getLogger("equiroute")


@dataclass(eq=False)
class ActorSlot:
    """A place in the team, which outlives the actors that fill it."""

    name: str
    patience: float  # seconds
    cores: float
    actor: Actor | None = None
    call: Future[Any] | None = None
    method: str = ""  # of the last call
    asked: float = 0
    losses: int = 0


class Answer(NamedTuple):
    post: ActorSlot
    value: Any = None
    is_lost: bool = False  # the actor is gone, and the post is empty


class HeartbeatMonitor:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._posts = cluster, set[ActorSlot]()
        self._inbox: SimpleQueue[tuple[ActorSlot, Future[Any]]] = SimpleQueue()
        self._looked = time.monotonic()

    def fill(self, post: ActorSlot, build: Callable[..., Any], *arguments: Any) -> None:
        """With a new actor, whose first answer is to `ready`."""
        self.vacate(post)
        self._posts.add(post)
        post.actor = self._cluster.spawn(build, *arguments, cores=post.cores)
        self.ask(post, "ready")

    def ask(self, post: ActorSlot, method: str, *arguments: Any) -> None:
        assert post.actor is not None
        post.method, post.asked = method, time.monotonic()
        post.call = post.actor.call(method, *arguments)
        post.call.add_done_callback(lambda call: self._inbox.put((post, call)))

    def vacate(self, post: ActorSlot, is_sound: bool = True) -> None:
        actor, post.actor, post.call = post.actor, None, None
        if actor is not None:
            (self._cluster.release if is_sound else self._cluster.kill)(actor)

    def dismiss(self) -> None:
        for post in list(self._posts):
            self.vacate(post, is_sound=post.call is None)

    def next_answer(self) -> Answer | None:
        """Waits for a tick at most. A fault of the code is raised, since another actor would only repeat it."""
        if time.monotonic() - self._looked > TICK_SECONDS and (silent := self._overdue()):
            silent.patience *= 2  # it may only have been slow
            return self._lose(silent, f"did not answer for {time.monotonic() - silent.asked:.0f} s")
        with suppress(Empty):
            post, call = self._inbox.get(timeout=TICK_SECONDS)
            if call is not post.call:
                return None
            if (error := call.exception()) is not None:
                if not self._cluster.is_loss(error):
                    raise error
                return self._lose(post, "has died")
            post.call = None
            if post.method != "ready" or call.result():
                return Answer(post, call.result())
            self.ask(post, "ready")
        return None

    def _overdue(self) -> ActorSlot | None:
        now = time.monotonic()
        away, self._looked = now - self._looked - 2 * TICK_SECONDS, now
        for post in self._posts if self._cluster.can_replace else ():
            post.asked += max(0.0, away)  # the driver itself was held up, or the whole machine
            patience = post.patience + START_SECONDS * (post.method == "ready")
            if post.call is not None and not post.call.done() and now - post.asked > patience:
                return post
        return None

    def _lose(self, post: ActorSlot, cause: str) -> Answer:
        self.vacate(post, is_sound=False)
        post.losses += 1
        if post.losses > MOST_LOSSES:
            raise RuntimeError(f"{post.name} {cause}, as have {MOST_LOSSES} before it")
        log.warning("%s %s, and is replaced.", post.name.capitalize(), cause)
        return Answer(post, is_lost=True)
