"""The connection to `mlflow_writer`, a separate process that runs MLflow's client.

That keeps MLflow's slow import and its writes from delaying the search, and its global state out of the caller's
process.
"""

import json
import os
import subprocess
import sys
from contextlib import suppress
from queue import SimpleQueue
from threading import Condition, Thread
from typing import Any

from equiroute.conf.addresses import HIDDEN, public_address, secrets_in, without_password

SQLITE = "sqlite:///"
OPEN_SECONDS = 10
FINISH_SECONDS = 30
SETUP_SECONDS = 60
CREDENTIALS = ("MLFLOW_TRACKING_PASSWORD", "MLFLOW_TRACKING_TOKEN", "PGPASSWORD", "MYSQL_PWD")
STORE = ""  # the run id in the answer that says that the store is open
MLFLOW_GUARDS = {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
# Records that a server does not take are kept, so a run need not wait long for one.
SHORT_TIMEOUTS = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1", "MLFLOW_HTTP_REQUEST_TIMEOUT": "5"}


def public_error(message: str, uri: str) -> str:
    """Hide secrets in an error message. A client or server may quote them even outside an address."""
    secrets = {*secrets_in(uri), *(os.environ.get(name, "") for name in CREDENTIALS)}
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        message = message.replace(secret, HIDDEN)
    return without_password(message)


class MlflowLink:
    """One writer process serves all runs of a sweep. Runs are known by Equiroute's ids, since MLflow's arrive late."""

    def __init__(self, uri: str, experiment: str) -> None:
        self.address, self.has_warned = public_address(uri), False
        self._writer = subprocess.Popen(
            [sys.executable, "-P", "-m", "equiroute.experiments.reporting.mlflow_writer"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**SHORT_TIMEOUTS, **os.environ, **MLFLOW_GUARDS},
            start_new_session=True,  # Ctrl-C must not reach it before it has the last plans
        )
        self._outbox: SimpleQueue[dict[str, Any] | None] = SimpleQueue()  # a full pipe must not hold up a run
        self._answers: dict[str, dict[str, str]] = {}
        self._exit_answer: dict[str, str] | None = None  # set when the writer has ended
        self._answered = Condition()
        self._outbox.put({"uri": uri, "experiment": experiment})
        self._threads = [Thread(target=work, daemon=True) for work in (self._forward, self._listen)]
        for thread in self._threads:
            thread.start()

    @property
    def is_open(self) -> bool:
        return STORE in self._answers

    @property
    def failure(self) -> str | None:
        return None if self._exit_answer is None else self._exit_answer.get("error", "its client has ended")

    def wait_until_open(self) -> None:
        self._await(STORE, OPEN_SECONDS)

    def send(self, run: str, message: dict[str, Any]) -> None:
        self._outbox.put({"run": run, **message})

    def end(self, run: str, message: dict[str, Any]) -> dict[str, str]:
        """Send a run's last message, and wait.

        The answer holds MLflow's `id` or an `error`, and is empty on a timeout.
        """
        self.send(run, message)
        if not (answer := self._await(run, FINISH_SECONDS)):
            self._writer.kill()  # else every later run would wait for it too
        return answer

    def close(self) -> None:
        self._outbox.put(None)
        is_setting_up = self.address.startswith(SQLITE) and not self.is_open  # a half-created store would be unusable
        with suppress(subprocess.TimeoutExpired):
            self._writer.wait(SETUP_SECONDS if is_setting_up else OPEN_SECONDS)
        self._writer.kill()
        for thread in self._threads:
            thread.join()
        with suppress(OSError), self._writer:
            pass

    def _await(self, run: str, seconds: float) -> dict[str, str]:
        with self._answered:
            self._answered.wait_for(lambda: run in self._answers or self._exit_answer is not None, seconds)
            return self._answers.get(run) or self._exit_answer or {}

    def _forward(self) -> None:
        assert self._writer.stdin is not None
        with suppress(OSError), self._writer.stdin as pipe:  # if the writer has died, `end` will say why
            for message in iter(self._outbox.get, None):
                pipe.write(json.dumps(message).encode() + b"\n")
                pipe.flush()

    def _listen(self) -> None:
        assert self._writer.stdout is not None
        failure: dict[str, str] = {}
        for line in self._writer.stdout:
            answer = json.loads(line) if line.startswith(b'{"') and line.endswith(b"}\n") else {}
            with self._answered:
                if "run" in answer:
                    self._answers[answer["run"]] = answer
                failure = answer if "error" in answer else failure
                self._answered.notify_all()
        with self._answered:
            self._exit_answer = failure
            self._answered.notify_all()
