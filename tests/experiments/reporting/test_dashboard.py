import json
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from tests.instances.days import ROOT, by_hand
from tests.support.browser import chromium_path
from tests.support.tracing import ISOLATED, TRACED, addresses, outside, tracing_variables

QUICK = ("cluster=inline", "budget.iterations=500", "out=out")


def test_the_dashboard_shows_a_runs_store_and_stays_on_loopback(cli, save, program):
    variables, _ = tracing_variables() | {"PYTHONPATH": str(ROOT)}, chromium_path()
    Path("stores").mkdir()
    day, labels = save(by_hand(), "monday.json"), ("name=<b>day</b>", "tags.paper=draft 3")
    assert cli("solve", day, "tracking.uri=sqlite:///stores/own.db", *labels, *QUICK).returncode == 0
    command = [
        *ISOLATED,
        sys.executable,
        "-m",
        "tests.support.dashboard_visit",
        *TRACED,
        *program,
        "dashboard",
        "out",
        "open=false",
    ]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {"listening": ["127.0.0.1"], "hosts": ["127.0.0.1"], "code": 0, "left": []}
    table = Path("table.txt").read_text()
    assert [
        word for word in ("Dataset", "monday", "objective", "feasible", "paper", "draft 3") if word not in table
    ] == []
    assert "Prompts" not in table
    trace = Path("trace").read_text()
    assert addresses(trace)
    assert outside(trace) == []
    assert not Path("mlflow.db").exists()


def test_a_port_in_use_is_refused(cli):
    with closing(sqlite3.connect("mlflow.db")) as store:
        store.execute("create table runs (id)")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = cli("dashboard", f"port={taken.getsockname()[1]}")
    assert done.returncode == 2
    assert "is in use" in done.stderr


def test_a_run_without_tracking_has_no_dashboard(cli, save):
    cli("solve", save(by_hand()), "tracking=none", *QUICK)
    done = cli("dashboard", "out")
    assert done.returncode == 2
    assert "tracking=none" in done.stderr
