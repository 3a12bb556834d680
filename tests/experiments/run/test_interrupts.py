"""Ctrl-C and SIGTERM outside the search: a message, a documented exit code, nothing lost and no process left."""

import os
import signal
import socket
import subprocess
import sys
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import equiroute
from tests.instances.cases import case
from tests.instances.days import EXAMPLES
from tests.instances.sheets import QUICK, as_folder, day
from tests.support.clusters import wait_for
from tests.support.processes import MARK, processes_of

SMALL = EXAMPLES / "small-01.json"
SIGNALS = [signal.SIGTERM, signal.SIGINT]
MESSAGE = "equiroute: error: interrupted; no file is left half written\n"


@contextmanager
def started(*arguments, before="", **variables):
    """The program in a process group of its own, after the code `before`. It must leave no process behind."""
    code = f"import os, signal, sys\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n{before}\n"
    code += "from equiroute.cli.main import script\nsys.exit(script())"
    mark, pipes = uuid.uuid4().hex, {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    variables = os.environ | variables | {MARK: mark, "SPT_NOENV": "1"}
    with subprocess.Popen(
        [sys.executable, "-c", code, *arguments], env=variables, start_new_session=True, **pipes
    ) as run:
        try:
            yield run
            assert processes_of(mark) == []
        finally:
            for process in processes_of(mark):
                process.kill()


def ending(run):
    output = run.communicate(timeout=120)[0]
    assert "Traceback" not in output
    assert "logging.cc" not in output  # a stack trace of Ray's
    return run.returncode, output


def has_child(run, name):
    with suppress(psutil.Error):
        return any(name in " ".join(child.cmdline()) for child in psutil.Process(run.pid).children(recursive=True))
    return False


def on_event(event, word, action):
    """Code that acts once, when Python first audits such an event."""
    return f"""
class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)
def wrapped():
    try:
        signal.raise_signal(signal.SIGTERM)
    except BaseException:
        raise ImportError("a library's own words") from None
def hook(event, details, done=[]):
    if event == {event!r} and {word!r} in str(details) and not done:
        done.append(True)
        {action}
sys.addaudithook(hook)"""


@pytest.mark.parametrize(
    "action", ["signal.raise_signal(signal.SIGTERM)", "signal.raise_signal(signal.SIGINT)", "Finalised()", "wrapped()"]
)
def test_a_signal_during_the_imports_gets_its_message(action):
    with started("solve", SMALL, *QUICK, before=on_event("import", "hydra", action)) as run:
        assert ending(run) == (1, MESSAGE)


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_ends_the_wait_for_a_routing_server_and_leaves_earlier_results(number):
    Path("out").mkdir()
    Path("out/plan.json").write_text("earlier")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        silent.settimeout(120)
        server = f"travel.osrm=http://127.0.0.1:{silent.getsockname()[1]}", "travel.timeout=600"
        with started("solve", as_folder(day()), *server, *QUICK, "out=out") as run, silent.accept()[0]:
            run.send_signal(number)
            assert ending(run) == (1, MESSAGE)
    assert [(path.name, path.read_text()) for path in Path("out").iterdir()] == [("plan.json", "earlier")]


def test_a_signal_during_compilation_leaves_a_whole_store_and_no_failed_run(mlflow_store):
    with started("solve", SMALL, "cluster=inline", EQUIROUTE_CACHE_DIR=str(Path("cache").absolute())) as run:
        assert any("Compiling" in line for line in run.stdout)
        os.killpg(run.pid, signal.SIGTERM)
        assert ending(run) == (1, MESSAGE)
    store = mlflow_store("mlflow.db")
    runs = store.search_runs([store.get_experiment_by_name("equiroute").experiment_id])
    assert ([run.info.status for run in runs], Path("runs").exists()) == (["KILLED"], False)


@pytest.mark.parametrize(
    ("service", "number", "send"),
    [
        case(service, number, send, is_quick=(service, number, send) == ("gcs_server", signal.SIGTERM, os.killpg))
        for service in ("gcs_server", "raylet", "ray::Equiroute")
        for number in SIGNALS
        for send in (os.kill, os.killpg)
    ],
)
def test_a_signal_while_ray_starts_gives_the_first_plan_and_a_checkpoint(service, number, send):
    with started("solve", SMALL, "tracking=none", "budget.seconds=2", "workers=1", "out=out") as run:
        wait_for(lambda: has_child(run, service), 600)
        send(run.pid, number)
        code, output = ending(run)
    assert ("Interrupted after" in output, "equiroute resume out" in output) == (True, True), output
    assert code == (0 if equiroute.read_plan("out/plan.json").feasible else 3)
    assert equiroute.resume("out", overrides=["cluster=inline"]).feasible


def test_a_signal_while_the_results_are_written_lets_them_be_finished():
    before = on_event("os.rename", "history.parquet", "signal.raise_signal(signal.SIGTERM)")
    with started("solve", SMALL, *QUICK, "report=true", "out=out", before=before) as run:
        assert ending(run)[0] == 0
    assert (Path("out/report.html").exists(), list(Path("out").glob(".*"))) == (True, [])


def test_a_signal_while_a_file_is_converted_leaves_no_part_of_it():
    before = on_event("os.rename", "copy.json", "signal.raise_signal(signal.SIGTERM)")
    with started("convert", SMALL, "copy.json", before=before) as run:
        assert ending(run) == (1, MESSAGE)
    assert list(Path().iterdir()) == []
