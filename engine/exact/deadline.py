"""A deadline for building a model. It is kept in a context variable, so that every family's model obeys it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from equiroute.engine.search.protocols import NoModelError, SolveLimit

_is_over: ContextVar[Callable[[], bool]] = ContextVar("is_over", default=bool)


@contextmanager
def building_within(effort: SolveLimit) -> Iterator[Callable[[], SolveLimit]]:
    """Inside, `check_deadline` raises once the effort is spent or cancelled. Yields a function for the effort left."""
    began = time.monotonic()
    token = _is_over.set(lambda: time.monotonic() - began > effort.seconds or effort.cancelled())
    try:
        yield lambda: effort.less(time.monotonic() - began)
    finally:
        _is_over.reset(token)


def check_deadline() -> None:
    if _is_over.get()():
        raise NoModelError("there is too little time to build it")
