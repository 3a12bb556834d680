"""The connection to `mlflow_writer`, a separate process that runs MLflow's client.

That keeps MLflow's slow import and its writes from delaying the search, and its global state out of the caller's
process.
"""

import itertools
import json
import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from queue import SimpleQueue
from threading import Condition, Thread
from typing import Any

from equiroute.conf.addresses import HIDDEN, public_address, secrets_in, without_password

SQLITE = "sqlite:///"
OPEN_SECONDS = 10
SILENCE_SECONDS = 30  # for which a run that has ended waits for a store that has never answered
SETUP_SECONDS = 60
CREDENTIALS = ("MLFLOW_TRACKING_PASSWORD", "MLFLOW_TRACKING_TOKEN", "PGPASSWORD", "MYSQL_PWD")
STORE = ""  # the run id in the answer that says that the store is open
MLFLOW_GUARDS = {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
# The writer of a running search tries again without end, so it reports a fault at once, and not after MLflow's retries.
NO_RETRIES = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0"}

log = logging.getLogger("equiroute")


def experiment_names(name: str) -> Iterator[str]:
    """Runs go to the first of these experiments that has not been deleted."""
    return itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))


def public_error(message: str, uri: str) -> str:
    """Hide secrets in an error message. A client or server may quote them even outside an address."""
    secrets = {*secrets_in(uri), *(os.environ.get(name, "") for name in CREDENTIALS)}
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        message = message.replace(secret, HIDDEN)
    return without_password(message)


class MlflowLink:
    """One writer process serves all runs of a sweep. Runs are known by Equiroute's ids, since MLflow's arrive late."""

    def __init__(self, uri: str, experiment: str, is_live: bool = True) -> None:
        """One that is not live only sends stored records, and has all of MLflow's patience."""
        self.address, self.has_warned, self._is_live = public_address(uri), False, is_live
        self.failure: str | None = None  # why the store takes nothing at present
        self._writer = subprocess.Popen(
            [sys.executable, "-P", "-m", "equiroute.experiments.reporting.mlflow_writer"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**(NO_RETRIES if is_live else {}), **os.environ, **MLFLOW_GUARDS},
            start_new_session=True,  # Ctrl-C must not reach it before it has the last plans
        )
        self._outbox: SimpleQueue[dict[str, Any] | None] = SimpleQueue()  # a full pipe must not hold up a run
        self._answers: dict[str, dict[str, str]] = {}
        self._answered = Condition()
        self._outbox.put({"uri": uri, "experiment": experiment})
        self._threads = [Thread(target=work, daemon=True) for work in (self._forward, self._listen)]
        for thread in self._threads:
            thread.start()

    @property
    def is_open(self) -> bool:
        return STORE in self._answers

    def wait_until_open(self) -> None:
        self._await(STORE, OPEN_SECONDS)

    def send(self, run: str, message: dict[str, Any]) -> None:
        self._outbox.put({"run": run, **message})

    def end(self, run: str, message: dict[str, Any]) -> dict[str, str]:
        """Send a run's last message, and wait for as long as the store works. MLflow limits each of its requests.

        The answer holds MLflow's `id` or an `error`, and is empty on a timeout.
        """
        with self._answered:
            self._answers.pop(run, None)
        self.send(run, {**message, "is_last": True})
        answer = self._await(run, SILENCE_SECONDS if self._is_live and not self.is_open else None)
        if not answer and not self.is_open:
            self.failure = "it did not answer"  # so that later runs do not wait for it too
        return answer or self._await(run, None)

    def close(self) -> None:
        self._outbox.put(None)
        is_setting_up = self.address.startswith(SQLITE) and not self.is_open  # a half-created store would be unusable
        with suppress(subprocess.TimeoutExpired):
            self._writer.wait(SETUP_SECONDS if is_setting_up else 0 if self.failure else OPEN_SECONDS)
        self._writer.kill()
        for thread in self._threads:
            thread.join()
        with suppress(OSError), self._writer:
            pass

    def _await(self, run: str, seconds: float | None) -> dict[str, str]:
        with self._answered:
            self._answered.wait_for(lambda: run in self._answers or self.failure is not None, seconds)
            return self._answers.get(run) or ({"error": self.failure} if self.failure else {})

    def _forward(self) -> None:
        assert self._writer.stdin is not None
        with suppress(OSError), self._writer.stdin as pipe:  # if the writer has died, `end` will say why
            for message in iter(self._outbox.get, None):
                pipe.write(json.dumps(message).encode() + b"\n")
                pipe.flush()

    def _listen(self) -> None:
        assert self._writer.stdout is not None
        for line in self._writer.stdout:
            answer = json.loads(line) if line.startswith(b'{"') and line.endswith(b"}\n") else {}
            if "notice" in answer:
                log.warning("%s", answer["notice"])
            with self._answered:
                if "run" in answer:
                    self._answers[answer["run"]], self.failure = answer, None
                elif "error" in answer:
                    self.failure = answer["error"]
                self._answered.notify_all()
        with self._answered:
            self.failure = self.failure or "its client has ended"
            self._answered.notify_all()
