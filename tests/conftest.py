import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from equiroute.cli.main import main
from equiroute.experiments.mlflow_link import MLFLOW_GUARDS

LONG_FILES = ("test_cluster.py", "test_packaging.py", "test_ray.py", "test_resume.py", "test_jobs_api.py")
# `make test` must end within CI's quarter of an hour, so these tests and files are left to `make thorough`.
SLOWEST = {
    "test_jobs_bring_their_results_back_and_all_stays_on_loopback",
    "test_an_iteration_budget_gives_the_same_plan_on_three_nodes_and_after_a_loss",
    "test_the_dashboard_shows_a_runs_store_and_stays_on_loopback",
    "test_an_insertion_is_accepted_exactly_if_the_route_then_has_a_schedule",
    "test_the_cheapest_insertion_is_the_cheapest_and_costs_its_price",
    "test_a_run_goes_on_after_kill_9_in_the_same_mlflow_run",
    "test_peers_run_beside_us_and_all_is_in_mlflow",
    "test_the_pages_of_a_sweep_and_a_study_keep_names_as_text",
    "test_an_interrupt_writes_the_plans_and_leaves_no_process",
    "test_mip_on_all_arcs_equals_brute_force",
    "test_all_studies_of_a_tiny_day_rest_on_its_optima",
    "test_descent.py",
    "test_tied_schedule.py",
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The long files come first, so that neither test process is left waiting for the other at the end."""
    for item in items:
        if not SLOWEST.isdisjoint((item.originalname, item.path.name)):
            item.add_marker(pytest.mark.thorough)
    items.sort(key=lambda item: item.path.name not in LONG_FILES)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def save(tmp_path):
    def save(document, name="day.json"):
        (tmp_path / name).write_text(json.dumps(document))
        return tmp_path / name

    return save


@pytest.fixture
def cli(capsys):
    """The command line, in this process."""

    def cli(*arguments):
        code = main([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, code, *capsys.readouterr())

    return cli


@pytest.fixture
def program():
    """The start of a command that runs the command line in a process of its own."""
    return [sys.executable, "-m", "equiroute"]


@pytest.fixture
def mlflow_store():
    os.environ.update(MLFLOW_GUARDS)
    from mlflow import MlflowClient

    return lambda path: MlflowClient(f"sqlite:///{Path(path).absolute()}")
