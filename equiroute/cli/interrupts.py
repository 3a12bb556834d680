"""Ctrl-C and SIGTERM outside a `Runtime`. Both raise KeyboardInterrupt, so that every clean-up runs."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

SIGNALS = (signal.SIGINT, signal.SIGTERM)
REPEAT_SECONDS = 0.1


class Interrupts:
    def __init__(self) -> None:
        self.received: signal.Signals | None = None

    @contextmanager
    def handled(self) -> Iterator[None]:
        """Wraps the whole program. Signals are ignored afterwards, so that they cannot change its exit code."""
        sys.unraisablehook = self._on_unraisable
        for number in SIGNALS:
            if (
                signal.getsignal(number) is not signal.SIG_IGN
            ):  # a shell's background job ignores Ctrl-C, and must keep doing so
                signal.signal(number, self._on_signal)
        try:
            yield
        finally:
            for number in SIGNALS:
                signal.signal(number, signal.SIG_IGN)

    def _on_signal(self, number: int, frame: Any) -> None:
        self.received = signal.Signals(number)
        if not isinstance(sys.exception(), KeyboardInterrupt):  # a second signal must not cut the clean-up short
            raise KeyboardInterrupt

    def _on_unraisable(self, unraisable: Any) -> None:
        """Python drops an exception in a finaliser or in a callback of the compiler, so the signal is sent again."""
        if not isinstance(unraisable.exc_value, KeyboardInterrupt):
            sys.__unraisablehook__(unraisable)
            return
        timer = threading.Timer(REPEAT_SECONDS, os.kill, (os.getpid(), self.received or signal.SIGINT))
        timer.daemon = True
        timer.start()
