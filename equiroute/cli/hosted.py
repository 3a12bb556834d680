"""`cluster=job`, on the cluster: the program that Ray starts in the job's folder."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
import zipfile
from contextlib import suppress
from pathlib import Path

from equiroute.cli.arguments import BAD_INPUT, FAILED
from equiroute.experiments.remote.jobs_api import REQUEST, RESULTS, package_name
from equiroute.experiments.storage.checkpoint import CHECKPOINT
from equiroute.manager.identity import identity

RAY_JOB = "RAY_JOB_CONFIG_JSON_ENV_VAR"
PACK_SECONDS = 10
PACK_SHARE = 0.02
MOST_RESTARTS = 3


def main() -> int:
    request = json.loads(Path(REQUEST).read_text())
    if request["identity"] != identity():
        found = f"the head has Equiroute {identity()}, but the job is from {request['identity']}"
        print(f"equiroute: error: {found}; install the same on all nodes")
        return BAD_INPUT
    # Ray unpacks a job into SESSION/runtime_resources/working_dir_files/NAME.
    session = Path.cwd().parents[2]
    package, stopped = session / "logs" / package_name(request["job"]), threading.Event()
    _leave_rays_folder(session / request["job"])
    signal.signal(signal.SIGTERM, lambda number, frame: stopped.set())  # the run gets it too, and writes its plans
    code = _run(request["arguments"], package)
    for _ in range(MOST_RESTARTS):
        if code < 0 and not stopped.is_set() and Path(RESULTS, CHECKPOINT).exists():
            print("The run was killed, and goes on from its checkpoint.", flush=True)
            code = _run(["resume", RESULTS], package)
    code = code if code >= 0 else FAILED
    _pack(package, code)
    return code


def _leave_rays_folder(folder: Path) -> None:
    """Work in a copy: Ray may clear its folder at any time, and would needlessly send it to every node."""
    os.chdir(shutil.copytree(Path.cwd(), folder))
    if RAY_JOB in os.environ:
        os.environ[RAY_JOB] = json.dumps(json.loads(os.environ[RAY_JOB]) | {"runtime_env": {}})


def _run(arguments: list[str], package: Path) -> int:
    pause: float = PACK_SECONDS
    with subprocess.Popen([sys.executable, "-P", "-m", "equiroute", *arguments]) as run:
        while True:
            with suppress(subprocess.TimeoutExpired):
                return run.wait(pause)
            began = time.monotonic()
            with suppress(OSError):  # a file may disappear while it is packed
                _pack(package, None)
            pause = max(PACK_SECONDS, (time.monotonic() - began) / PACK_SHARE)


def _pack(package: Path, code: int | None) -> None:
    """Zip the results. The checkpoint is packed last, so that it is never older than plan.json."""
    partial = package.with_suffix(".partial")
    with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.comment = b"" if code is None else b"%d" % code
        for path in sorted(Path(RESULTS).rglob("[!.]*"), key=lambda path: path.name == CHECKPOINT):
            if path.is_file():
                archive.writestr(path.relative_to(RESULTS).as_posix(), path.read_bytes())
    os.replace(partial, package)


if __name__ == "__main__":
    sys.exit(main())
