"""Calling a function in a child process that can be killed at any time, while its callbacks run in the caller."""

import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread
from typing import IO, Any, TypeVar

POLL_SECONDS = 0.1
RESULT = -1  # in a message from the child, in place of the number of a callback

Result = TypeVar("Result")

log = logging.getLogger("equiroute")


def call_in_child(
    function: Callable[..., Result],
    argument: Any,
    callbacks: Sequence[Callable[[Any], Any]],
    is_over: Callable[[], bool],
) -> Result | None:
    """`function(argument, *callbacks)`, or None if `is_over` says so first or the child dies."""
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,  # Ctrl-C is for the caller, who ends the child
    )
    assert child.stdin is not None
    assert child.stdout is not None
    messages: SimpleQueue[Any] = SimpleQueue()
    reader = Thread(target=_read, args=(child.stdout, messages, lambda: messages.put(None)), daemon=True)
    reader.start()
    try:
        _send(child.stdin, (function, argument, len(callbacks)))
        while not is_over():
            try:
                message = messages.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            if message is None:
                log.warning("The solver's process has ended with code %d, perhaps for lack of memory.", child.wait())
                break
            callback, value = message
            if callback == RESULT:
                return value
            _send(child.stdin, callbacks[callback](value))
        return None
    finally:
        child.kill()
        reader.join()
        with suppress(OSError), child:
            pass


def _send(pipe: IO[bytes], message: Any) -> None:
    with suppress(OSError):  # the reading thread notices that the other side has ended
        pickle.dump(message, pipe)
        pipe.flush()


def _read(pipe: IO[bytes], messages: SimpleQueue[Any], on_end: Callable[[], None]) -> None:
    try:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                messages.put(pickle.load(pipe))
    finally:
        on_end()


def _serve() -> None:
    """The child's side. It ends with its parent, however that ends."""
    pipe, messages = os.fdopen(os.dup(sys.stdout.fileno()), "wb"), SimpleQueue[Any]()
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a library prints must stay out of the pipe
    Thread(target=_read, args=(sys.stdin.buffer, messages, lambda: os._exit(1)), daemon=True).start()

    def call_back(callback: int, value: Any) -> Any:
        _send(pipe, (callback, value))
        return messages.get()

    function, argument, num_callbacks = messages.get()
    call_back(RESULT, function(argument, *(partial(call_back, callback) for callback in range(num_callbacks))))


if __name__ == "__main__":
    _serve()
