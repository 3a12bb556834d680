"""The guide to adding a problem: examples/repairs.py, as a user would run it."""

import json
import os
import re
import shlex
import shutil
import subprocess
from itertools import permutations
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import equiroute.family
from tests.instances.days import EXAMPLES, ROOT

GUIDE = (ROOT / "docs" / "how-to" / "add-a-family.md").read_text()


@pytest.fixture
def run(program):
    shutil.copytree(EXAMPLES, "examples")
    variables = os.environ | dict(re.findall(r"(\w+)=(\S+)", re.search(r"^export .*", GUIDE, re.MULTILINE)[0]))
    return lambda *words: subprocess.run([*program, *words], env=variables, capture_output=True, text=True, timeout=300)


def test_the_guides_commands_run_on_ray_with_tracking(run, mlflow_store):
    sites = dict(list(json.loads((EXAMPLES / "repairs.json").read_text())["sites"].items())[:7])
    Path("examples/repairs.json").write_text(json.dumps({"format": "repairs/1", "sites": sites}))
    solve, check, pareto = (shlex.split(line) for line in re.findall(r"^equiroute (.*)", GUIDE, re.MULTILINE))
    for done in (
        run(*solve, "budget.iterations=2000"),
        run(*check),
        run(*pareto, "cluster=inline", "tracking=none", "budget.iterations=2000"),
    ):
        assert done.returncode == 0, done.stderr
    points = [complex(site["x"], site["y"]) for site in sites.values()]
    least = min(
        sum((7 - leg) * abs(order[leg] - (0, *order)[leg]) for leg in range(7)) for order in permutations(points)
    )
    (record,) = (store := mlflow_store("mlflow.db")).search_runs(
        [store.get_experiment_by_name("equiroute").experiment_id]
    )
    assert record.data.metrics["final/waiting"] == pytest.approx(least)
    assert (record.data.params["cluster.kind"], record.data.params["options.most_removed"]) == ("local", "5")
    assert pq.read_table("front/front.parquet")["waiting"][0].as_py() == pytest.approx(least)


def test_a_file_alone_imports_nothing(cli):
    done = cli("solve", EXAMPLES / "repairs.json")
    assert done.returncode == 2
    assert "unknown format 'repairs/1'" in done.stderr
    assert "EQUIROUTE_FAMILIES" in done.stderr


def test_a_family_that_cannot_be_imported_is_named(cli, monkeypatch):
    monkeypatch.setenv("EQUIROUTE_FAMILIES", "no_such_family")
    assert "the family 'no_such_family' cannot be imported" in cli("solve", EXAMPLES / "repairs.json").stderr


def test_an_edit_to_a_users_kernel_is_compiled(run):
    quick = "solve", "examples/repairs.json", "cluster=inline", "tracking=none", "budget.iterations=9"
    assert run(*quick).returncode == 0
    assert "Compiling" not in run(*quick).stderr
    source = Path("examples/repairs.py")
    source.write_text(f"{source.read_text()}# {Path.cwd()} {os.getpid()}\n")
    assert "Compiling" in run(*quick).stderr


def test_the_example_uses_only_what_is_public_and_the_guide_names_all_of_that():
    assert re.findall(r"^(?:from|import) (equiroute\S*)", (EXAMPLES / "repairs.py").read_text(), re.MULTILINE) == [
        "equiroute.family"
    ]
    assert [name for name in equiroute.family.__all__ if f"`{name}" not in GUIDE] == []
