import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from equiroute.cli.main import main
from equiroute.conf.extensions import digests
from equiroute.engine.extensions.definitions import adopt
from equiroute.experiments.reporting.mlflow_link import MLFLOW_GUARDS

LONG_FILES = ("test_cluster.py", "test_packaging.py", "test_ray.py", "test_resume.py", "test_jobs_api.py")
LONG_FILES += ("test_docs.py",)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """The long files come first, so that neither test process is left waiting for the other at the end."""
    items.sort(key=lambda item: item.path.name not in LONG_FILES)
    if not any("::" in argument for argument in config.args):
        _require_a_quick_case(items)


def _require_a_quick_case(items):
    """CI leaves out the cases that are marked `thorough`, but it must run every test function."""
    functions = {item.nodeid.partition("[")[0] for item in items}
    quick = {item.nodeid.partition("[")[0] for item in items if not item.get_closest_marker("thorough")}
    if functions - quick:
        raise pytest.UsageError(f"all cases of these tests are marked thorough: {', '.join(sorted(functions - quick))}")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def without_extensions():
    """Those of a test would stay known to the process."""
    yield
    if digests():
        adopt([])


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
