"""What the runs of one command share: a Ray cluster that starts when first needed, and the request to stop."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, Self

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Cluster as ClusterSettings
from equiroute.manager.cluster.actors import Cluster, Inline
from equiroute.manager.cluster.attached_ray import attached_ray
from equiroute.manager.cluster.local_ray import local_ray
from equiroute.operators.jit.cache import CACHE_VARIABLE, cache_root, on_first_compilation

log = logging.getLogger("equiroute")


def announcing_compilation() -> AbstractContextManager[None]:
    notice = "Compiling the search kernels. This happens once, takes up to a minute, and is outside the budget."
    return on_first_compilation(lambda: log.warning(notice))


class Runtime(ExitStack):
    """While it is open, the given signals set `stop` instead of ending the process."""

    def __init__(self, *signals: signal.Signals) -> None:
        super().__init__()
        self._signals = signals
        self.stop = threading.Event()
        self._ray: Cluster | None = None
        self._is_interruptible = False

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in self._signals:
                self.callback(signal.signal, number, signal.signal(number, self._on_signal) or signal.SIG_DFL)
        return self

    def cluster(self, settings: ClusterSettings) -> Cluster:
        if settings.kind == "inline":
            return Inline()
        if settings.kind == "job":
            raise InputError("setting cluster: job is for the commands solve, pareto and resume; here, use attach")
        if self._ray is None and settings.kind == "attach":
            self._ray = self.enter_context(attached_ray(settings.address))
        if self._ray is None:
            # Ray's processes have a private home, so they are told where the kernels are.
            variables = {CACHE_VARIABLE: str(cache_root()), "OPENBLAS_NUM_THREADS": "1"}
            self._ray = self.enter_context(local_ray(variables))
        return self._ray

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """For long work before there is any plan: a signal raises KeyboardInterrupt at once."""
        if threading.current_thread() is not threading.main_thread():  # in a sweep, other jobs may already have plans
            yield
            return
        self._is_interruptible = True
        try:
            yield
        finally:
            self._is_interruptible = False
            if self.stop.is_set():  # the compiler may have swallowed or wrapped the first KeyboardInterrupt
                raise KeyboardInterrupt

    def _on_signal(self, number: int, frame: Any) -> None:
        self.stop.set()
        # A second signal must not cut short the clean-up after the first.
        if self._is_interruptible and not isinstance(sys.exception(), KeyboardInterrupt):
            raise KeyboardInterrupt
