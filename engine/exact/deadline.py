"""A deadline for building a model. It is kept in a context variable, so that every family's model obeys it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from equiroute.engine.search.protocols import NoModelError, SolveLimit

_is_over: ContextVar[Callable[[], bool]] = ContextVar("is_over", default=bool)


@contextmanager
def building_within(limit: SolveLimit) -> Iterator[Callable[[], SolveLimit]]:
    """Inside, `check_deadline` raises at the limit or on cancellation. Yields a function for what is left of it."""
    began = time.monotonic()
    token = _is_over.set(lambda: time.monotonic() - began > limit.seconds or limit.cancelled())
    try:
        yield lambda: limit.less(time.monotonic() - began)
    finally:
        _is_over.reset(token)


def check_deadline() -> None:
    if _is_over.get()():
        raise NoModelError("there is too little time to build it")
