"""Runs with secrets on a real Ray and MLflow, as a program, so that all of it can run in a network namespace.

It prints what it saw.
"""

import json
import os
import signal
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import requests

from equiroute.experiments.reporting.dashboard import serving
from tests.chaos import MEDIUM, PROGRAM
from tests.support.clusters import free_port, ray_cluster
from tests.support.leaks import MARK, basic, leaks_in_commands, leaks_in_files
from tests.support.table_server import table_server

STORE_LOGIN, OSRM_LOGIN = f"ann:{MARK}-store", f"bob:{MARK}-roads"
REQUEST = {"vehicles": [{"id": 1, "start": [15.4, 47.0]}], "jobs": [{"id": 7, "location": [15.41, 47.05]}]}


@contextmanager
def behind_password(port):
    """A proxy that lets only `STORE_LOGIN` through to MLflow."""

    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, content = 401, b"{}"
            if self.headers["Authorization"] == f"Basic {basic(STORE_LOGIN)}":
                headers = {"Content-Type": self.headers["Content-Type"]}
                answer = requests.request(
                    self.command, f"http://127.0.0.1:{port}{self.path}", data=body, headers=headers
                )
                status, content = answer.status_code, answer.content
            self.send_response(status)
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PUT = forward

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{proxy.server_port}"
        proxy.shutdown()


def command(*arguments, **more):
    done = subprocess.run([*PROGRAM, *arguments], env=variables | more, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def stopped(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([*PROGRAM, *arguments], env=variables, **pipes) as run:
        lines = [run.stdout.readline()]
        while lines[-1] and "iterations" not in lines[-1]:
            lines.append(run.stdout.readline())
        seen["commands"] = leaks_in_commands(os.getpid(), encoded)
        run.send_signal(signal.SIGTERM)
        lines += run.stdout
    return run.returncode, "".join(lines)


Path("request.json").write_text(json.dumps(REQUEST))
Path("tmp").mkdir()
port, seen = free_port(), {}
os.environ["TMPDIR"] = str(Path("tmp").absolute())  # MLflow's server keeps its log and the artifacts there
with (
    serving(f"sqlite:///{Path('mlflow.db').absolute()}", port),
    behind_password(port) as store,
    table_server() as (roads, asked),
    ray_cluster(more_nodes=0, has_dashboard=True) as cluster,
):
    variables = cluster.variables | {
        "XDG_CACHE_HOME": str(Path("cache").absolute()),
        "MLFLOW_HTTP_REQUEST_TIMEOUT": "60",
    }
    token, uri = variables["RAY_AUTH_TOKEN"], f"tracking.uri=http://{STORE_LOGIN}@{store}"
    encoded = token, basic(STORE_LOGIN), basic(OSRM_LOGIN)

    job = "cluster=job", f"cluster.address={cluster.dashboard}", f"travel.osrm=http://{OSRM_LOGIN}@{roads}"
    seen["job"] = command("solve", "request.json", *job, uri, "budget.iterations=10", "report=false", "out=job")
    seen["osrm logins"] = [headers["Authorization"] == f"Basic {basic(OSRM_LOGIN)}" for headers in asked]

    attach = "cluster=attach", f"cluster.address={cluster.address}"
    seen["stopped"] = stopped("solve", MEDIUM, *attach, uri, "budget.seconds=4", "out=long")
    seen["while stopped"] = leaks_in_files("long", also=encoded)
    login = dict(zip(("MLFLOW_TRACKING_USERNAME", "MLFLOW_TRACKING_PASSWORD"), STORE_LOGIN.split(":"), strict=True))
    seen["resumed"] = command("resume", "long", "cluster=inline", f"tracking.uri=http://{store}", **login)

    jobs = requests.get(f"{cluster.dashboard}/api/jobs/", headers={"Authorization": f"Bearer {token}"})
    seen["jobs"] = jobs.json()
    seen["requests on the head"] = len(list(Path(variables["TMPDIR"]).rglob("request.json")))
    seen["files"] = leaks_in_files(variables["TMPDIR"], ".", also=encoded)
print(json.dumps(seen).replace(token, MARK))
