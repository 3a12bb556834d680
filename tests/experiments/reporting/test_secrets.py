"""No password, token or key reaches a file, a message, MLflow, Ray or a command line."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from equiroute.conf.addresses import concealed, lacks_secret, public_address, revealed
from equiroute.experiments.bench.processes import run_module
from equiroute.experiments.remote.jobs_api import Ticket, read_ticket
from equiroute.experiments.reporting.mlflow_link import public_error
from tests.instances.days import EXAMPLES, ROOT
from tests.instances.sheets import QUICK, as_folder, day
from tests.support.clusters import free_port
from tests.support.leaks import MARK, leaks_in_files
from tests.support.table_server import table_server
from tests.support.tracing import ISOLATED, tracing_variables

SMALL = EXAMPLES / "small-01.json"
LONG = MARK + "x" * 80  # a message would cut it short before its @


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://ann:{}@db/mlflow",
        "postgresql+psycopg://ann@realm:{}@db:5432/mlflow",
        "postgresql://ann@db/mlflow?sslmode=require&password={}",
        "mssql+pyodbc:///?odbc_connect={}",
        "https://:{}@host",
        "https://host/osrm?api_key={}&profile=car",
        "http:/ann:{}@host",
        "ann:{}@host:5000",
    ],
)
@pytest.mark.parametrize("secret", [MARK, f"a b/c@d:e#f?{MARK}"])
def test_a_secret_is_hidden_in_any_form_of_address(form, secret):
    assert public_address(form.format(secret)) == form.format("***")
    assert (lacks_secret(form.format("***")), lacks_secret(form.format(secret))) == (True, False)


@pytest.mark.parametrize(
    "address", ["http://host:5000/a", "postgresql://ann@db:5432/x?sslkey=/k", "sqlite:////a:b@c/x.db", "[::1]:6379"]
)
def test_an_address_without_a_secret_stays(address):
    assert public_address(address) == address


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", SMALL, f"tracking.uri=ftp://ann:{LONG}@127.0.0.1"],
        ["solve", SMALL, f"tracking.uri=ann:{LONG}@127.0.0.1"],
        ["solve", SMALL, f"--tracking.uri=http://ann:{LONG}@127.0.0.1"],
        ["solve", SMALL, f"+tracking.uri=http://ann:{LONG}(@127.0.0.1"],
        ["solve", SMALL, f"tracking=http://ann:{LONG}@127.0.0.1"],
        ["solve", SMALL, f"tracking.url=http://ann:{LONG}=@127.0.0.1"],
        ["solve", SMALL, "tracking.uri", f"http://ann:{LONG}@127.0.0.1"],
        ["solve", SMALL, "cluster=attach", f"cluster.address=http://ann:{LONG}@127.0.0.1:1"],
        ["solve", SMALL, "cluster=job", f"cluster.address=ftp://ann:{LONG}@127.0.0.1"],
        ["solve", "--cfg", f"cluster.address=http://ann:{LONG}@127.0.0.1", f"tracking.uri=https://{LONG}@127.0.0.1"],
        ["check", "day", f"travel.osrm=http://127.0.0.1/?key={LONG}"],
        ["check", "day", f"travel.osrm=ann:{LONG}@127.0.0.1"],
        ["resume", "day", f"travel.osrm=http://ann:{LONG}@127.0.0.1"],
        ["dashboard", f"postgresql://ann:{LONG}@127.0.0.1/mlflow"],
        ["dashboard", f"tracking.uri=https://{LONG}@127.0.0.1"],
    ],
    ids=lambda arguments: str(arguments[-1]).replace(LONG, "..."),
)
def test_no_message_repeats_a_secret(cli, arguments):
    as_folder(day())
    done = cli(*arguments)
    assert done.returncode in (0, 2)
    assert MARK not in done.stdout + done.stderr


def test_a_servers_error_does_not_repeat_a_secret(monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", f"{MARK}-token")
    message = f"refused {MARK}/1, also spelt {MARK}%2F1, and Bearer {MARK}-token"
    assert public_error(message, f"http://ann:{MARK}%2F1@host") == "refused ***, also spelt ***, and Bearer ***"


def test_a_sweep_and_its_unsent_records_hold_no_secret(cli, monkeypatch):
    monkeypatch.setattr("equiroute.sweeping.close_sweep", lambda *arguments: None)  # so that its checkpoints stay
    uri = f"tracking.uri=http://127.0.0.1:{free_port()}/?token={MARK}"
    with table_server() as (host, _):
        osrm = f"travel.osrm=http://ann:{MARK}@{host}/{MARK}/table/v1/car", "travel.cache=false"
        done = cli("solve", as_folder(day()), "-m", "seed=1,2", *QUICK, *osrm, "tracking=later", uri, "out=out")
    assert (done.returncode, MARK in done.stdout + done.stderr) == (0, False)
    assert Path("out/checkpoint.zip").exists()
    assert leaks_in_files("out") == []
    assert "give tracking.uri again" in cli("send", "out").stderr
    assert cli("resume", "out").returncode == 0


def test_a_ticket_holds_no_secret(cli):
    Ticket(f"http://ann:{MARK}@127.0.0.1:{free_port()}", "job", f"https://{MARK}@127.0.0.1").write(Path("out"))
    assert (leaks_in_files("out"), read_ticket(Path("out")).uri) == ([], "https://***@127.0.0.1")
    assert "give cluster.address again" in cli("resume", "out").stderr


def test_a_trial_gets_its_secret_apart_from_its_command_line(monkeypatch):
    arguments = ["solve", f"tracking.uri=postgresql://ann:{MARK}@db/x", "seed=1"]
    Path("echo.py").write_text("import json, os, sys; json.dump([sys.argv[1:], dict(os.environ)], open('seen', 'w'))")
    run_module("echo", arguments, variables={"PYTHONPATH": str(Path.cwd())})
    command, variables = json.loads(Path("seen").read_text())
    monkeypatch.setattr(os, "environ", variables)
    assert (MARK in " ".join(command), revealed(command)) == (False, arguments)
    assert variables.keys().isdisjoint(concealed(arguments)[1])


def test_runs_on_ray_and_mlflow_use_their_secrets_and_leave_none(mlflow_store):
    command, variables = [*ISOLATED, sys.executable, "-m", "tests.support.secret_visit"], tracing_variables()
    done = subprocess.run(
        command, env=variables | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True, timeout=500
    )
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert [seen[name][0] for name in ("job", "stopped", "resumed")] == [0, 0, 0], seen
    assert (seen["files"], seen["while stopped"], seen["commands"]) == ([], [], [])
    assert MARK not in done.stdout
    assert (seen["osrm logins"], len(seen["jobs"]) >= 2, seen["requests on the head"] > 0) == ([True], True, True)
    assert json.loads(Path("job/solution.json").read_text())["summary"]["duration"] == 120
    store = mlflow_store("mlflow.db")
    runs = store.search_runs([store.get_experiment_by_name("equiroute").experiment_id])
    assert [run.info.status for run in runs] == ["FINISHED", "FINISHED"]
