"""A run as a job of Ray's Jobs API: sending it, following it, and fetching its results.

The API returns nothing but logs. So the job packs its results into Ray's log folder, which the dashboard serves.
"""

import json
import logging
import sys
import tempfile
import uuid
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlsplit

from equiroute.conf.addresses import public_address, require_secret
from equiroute.conf.errors import InputError, shown
from equiroute.experiments.storage.folders import RESULT_NAMES
from equiroute.manager.cluster.actors import in_background
from equiroute.manager.cluster.attached_ray import require_listener
from equiroute.manager.cluster.guards import client_guards, environment, token_advice
from equiroute.problems.documents import parse_json, require_format
from equiroute.problems.files import read_filled, write_whole

FORMAT = "equiroute-ray-job/1"
TICKET = "ray-job.json"
REQUEST, RESULTS = "request.json", "results"
ANSWER_SECONDS = 15
TRANSFER_SECONDS = 600
STOP_SECONDS = 60
# The script is fixed, so no user's text reaches a shell. It tries several Pythons, since `python` may not be Ray's.
START = "start.sh"
SCRIPT = """for python in python "$EQUIROUTE_PYTHON" python3; do
"$python" -P -c 'import equiroute.manager.identity' 2> /dev/null && exec "$python" -P -m equiroute.cli.hosted; done
echo 'equiroute: error: the head has no Equiroute, or an older one; install the same on all nodes'; exit 2"""

Value = TypeVar("Value")


class Ticket(NamedTuple):
    """What is needed to reconnect to a job."""

    address: str
    job: str
    uri: str | None  # the local MLflow store that receives the job's records

    def write(self, folder: Path) -> None:
        public = self._replace(address=public_address(self.address), uri=self.uri and public_address(self.uri))
        write_whole(folder / TICKET, json.dumps({"format": FORMAT, **public._asdict()}, indent=1))


def read_ticket(folder: Path) -> Ticket:
    document = parse_json(read_filled(folder / TICKET), str(folder / TICKET))
    require_format(document, FORMAT)
    members = document.fields(("format", "address", "job"), ("uri",))
    return Ticket(members["address"].text(), members["job"].text(), members["uri"].text() if "uri" in members else None)


def package_name(job: str) -> str:
    return f"{job}.zip"


class Status(NamedTuple):
    has_ended: bool
    node: str | None
    message: str
    code: int | None


class JobsApi:
    def __init__(self, address: str | None) -> None:
        if address is None:
            raise InputError("setting cluster.address: cluster=job needs Ray's dashboard, as in http://127.0.0.1:8265")
        self.address = address if "://" in address else f"http://{address}"
        require_secret("cluster.address", address)
        address = public_address(address)
        try:
            parts = urlsplit(self.address)
            host, port = parts.hostname or "", parts.port or {"http": 80, "https": 443}[parts.scheme]
        except (ValueError, KeyError):
            host = ""
        if not host or parts.scheme not in ("http", "https"):
            raise InputError(f"setting cluster.address: expected http://HOST:PORT, found {shown(address)}")
        require_listener(address, host, port)
        try:
            self._client = _within(ANSWER_SECONDS, self._connect)
        except InputError:
            raise
        except Exception as error:
            is_token = "Authentication" in type(error).__name__
            cause = token_advice() if is_token else "it does not answer as Ray's dashboard does; the usual port is 8265"
            raise InputError(f"setting cluster.address: {address}: {cause}") from None

    def submit(self, folder: Path, request: dict[str, Any]) -> str:
        """Submit the folder as the job's working directory, and return the job's id."""
        job = f"equiroute-{uuid.uuid4().hex[:12]}"
        write_whole(folder / REQUEST, json.dumps(request | {"job": job}))
        write_whole(folder / START, SCRIPT)
        variables = {"EQUIROUTE_PYTHON": sys.executable, "RAY_JOB_STOP_WAIT_TIME_S": str(STOP_SECONDS)}
        setting = {"working_dir": str(folder), "env_vars": variables}
        with environment(client_guards()):
            _within(
                TRANSFER_SECONDS,
                lambda: self._client.submit_job(entrypoint=f"exec sh {START}", submission_id=job, runtime_env=setting),
            )
        return job

    def status(self, job: str) -> Status:
        info = _within(ANSWER_SECONDS, lambda: self._client.get_job_info(job))
        return Status(info.status.is_terminal(), info.driver_node_id, info.message or "", info.driver_exit_code)

    def log(self, job: str) -> str:
        return _within(ANSWER_SECONDS, lambda: self._client.get_job_logs(job))

    def stop(self, job: str) -> None:
        _within(ANSWER_SECONDS, lambda: self._client.stop_job(job))

    def fetch(self, job: str, node: str, folder: Path) -> int | None:
        """Unpack the results so far. Returns the run's exit code, if it has ended."""
        query = {"node_id": node, "filename": package_name(job), "lines": -1, "timeout": TRANSFER_SECONDS}
        options = {"params": query, "stream": True, "timeout": ANSWER_SECONDS}
        with (
            self._client._do_request("GET", "/api/v0/logs/file", **options) as answer,
            tempfile.TemporaryFile() as file,
        ):
            if not answer.ok and "not found" in answer.text.lower():
                return None
            answer.raise_for_status()
            file.writelines(answer.iter_content(2**20))
            with zipfile.ZipFile(file) as package:
                unpack(package, folder)
                return int(package.comment) if package.comment else None

    def _connect(self) -> Any:
        # Ray would prefer an address in the environment to the one that it is given.
        with environment(client_guards() | {"RAY_API_SERVER_ADDRESS": self.address}):
            import ray
            from ray.job_submission import JobSubmissionClient

            if ray._private.utils.get_dashboard_dependency_error() is not None:
                raise InputError("setting cluster: job needs Ray's dashboard client: pip install 'ray[default]'")
            _silence_ray()
            client = JobSubmissionClient(self.address)
            if (theirs := client._do_request("GET", "/api/version").json()["ray_version"]) != ray.__version__:
                raise InputError(
                    f"setting cluster.address: the cluster runs Ray {theirs}, but this is {ray.__version__}"
                )
            client._do_request("GET", "/api/jobs/none")  # tests the token, which the version does not need
            return client


def unpack(package: zipfile.ZipFile, folder: Path) -> None:
    """Extract only the files that a run writes, whatever the server sends, and remove outdated checkpoints."""
    names = [Path(name) for name in package.namelist()]
    for name in names:
        parts = name.parts[name.parts[0].isdigit() :]
        if (
            ".." not in parts
            and parts
            and any(Path(parts[0]).match(known) for known in RESULT_NAMES if known != TICKET)
        ):
            write_whole(folder / name, package.read(name.as_posix()))
    for stale in (path for pattern in ("checkpoint*", "[0-9]*/checkpoint*") for path in folder.glob(pattern)):
        if stale.relative_to(folder) not in names and any(map(stale.match, RESULT_NAMES)):
            stale.unlink()


def _silence_ray() -> None:
    for name in ("ray", "ray.dashboard.modules.dashboard_sdk", "ray.dashboard.modules.job.sdk"):
        logging.getLogger(name).setLevel(logging.ERROR)


def _within(seconds: float, work: Callable[[], Value]) -> Value:
    """Ray's client has no time-outs."""
    return in_background(work).result(seconds)
