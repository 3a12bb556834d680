"""Real Ray runs, through the real command."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import equiroute
from equiroute.manager.cluster.guards import RAY_GUARDS
from equiroute.operators.jit.cache import cache_root
from tests.instances.cases import case
from tests.instances.days import EXAMPLES
from tests.support.processes import searching

MEDIUM = EXAMPLES / "medium-01.json"
MAIN_JOB = ["solve", str(MEDIUM), "objectives=[tlv,ttw,lst]", "orderings=all", "out=out"]
SMALL_JOB = [*MAIN_JOB, "objectives=[ttw,lst]", "workers=2"]


@pytest.fixture(scope="module", autouse=True)
def compiled():
    equiroute.solve(equiroute.read(MEDIUM), iterations=1)


def assert_valid_plans(count):
    paths = [Path("out/plan.json"), *Path("out/plans").glob("*.json")]
    assert len(paths) == count + 1
    for path in paths:
        plan = equiroute.read_plan(path)
        verdict = equiroute.check(equiroute.read(MEDIUM), plan)
        assert verdict.feasible == plan.feasible
        assert {violation.rule for violation in verdict.violations} <= {"unserved"}
        assert verdict.measures == plan.measures


def test_the_main_job_shares_plans_between_orderings(program):
    cached = set(cache_root().rglob("*.nbc"))
    done = subprocess.run([*program, *MAIN_JOB, "budget.seconds=6"], capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    assert_valid_plans(6)
    assert list(json.loads(Path("out/plans/lst-ttw-tlv.json").read_text())["objectives"]) == ["lst", "ttw", "tlv"]
    assert all(path.stem in done.stdout for path in Path("out/plans").iterdir())
    assert "MLflow run" in done.stderr

    workers = pq.read_table("out/workers.parquet").to_pydict()
    assert len(set(workers["ordering"])) == 6
    assert min(workers["iterations"]) > 0
    assert sum(workers["adopted_across_orderings"]) > 0
    history = pq.read_table("out/history.parquet").to_pylist()
    assert any(row["worker"] is not None and workers["ordering"][row["worker"]] != row["ordering"] for row in history)
    assert set(cache_root().rglob("*.nbc")) == cached, "an actor compiled its own copy of a kernel"


def test_an_iteration_budget_gives_the_same_plans_on_ray_and_inline(program):
    sweep = [
        "-m",
        "cluster=local,inline",
        "budget.iterations=30000",
        "tracking=none",
        "search.exchange.iterations=2000",
    ]
    subprocess.run([*program, *SMALL_JOB, *sweep], check=True, capture_output=True, timeout=200)
    on_ray, inline = ({path.name: path.read_text() for path in Path(f"out/{job}/plans").iterdir()} for job in "01")
    assert len(on_ray) == 2
    assert on_ray == inline


@pytest.mark.parametrize(
    ("settings", "number"),
    [
        (["budget.seconds=500"], signal.SIGINT),
        case(["budget.iterations=99000000", "tracking=none"], signal.SIGTERM, is_quick=False),
        (["budget.seconds=500", "cluster=inline", "tracking=none"], signal.SIGINT),
    ],
)
def test_an_interrupt_writes_the_plans_and_leaves_no_process(program, settings, number):
    with searching([*program, *SMALL_JOB, *settings]) as (run, _):
        # A terminal sends Ctrl-C to the whole group; `kill` reaches one process.
        (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)
        stdout, stderr = run.communicate(timeout=60)
    assert run.returncode == 0
    assert "Interrupted after" in stdout
    assert "Traceback" not in stderr
    assert_valid_plans(2)


def test_the_time_limit_holds_when_all_of_ray_hangs(program):
    with searching([*program, "solve", MEDIUM, "budget.seconds=3", "workers=1", "tracking=none", "out=out"]) as (
        run,
        children,
    ):
        for child in children:
            child.suspend()
        _, stderr = run.communicate(timeout=60)
    assert run.returncode == 0
    assert "The time is up" in stderr
    assert_valid_plans(0)


def test_the_api_can_start_ray_twice_and_restores_the_environment():
    script = f"""
import os, equiroute
before = dict(os.environ)
for _ in range(2):
    assert equiroute.solve(equiroute.read({str(MEDIUM)!r}), iterations=100, workers=1, cluster="local").plan.routes
assert all(os.environ.get(name) == before.get(name) for name in ["HOME", *{list(RAY_GUARDS)}])
"""
    Path("home").mkdir()
    variables = os.environ | {"HOME": str(Path("home").absolute()), "EQUIROUTE_CACHE_DIR": str(cache_root())}
    subprocess.run([sys.executable, "-c", script], env=variables, check=True, timeout=200)
    assert [path.name for path in Path().rglob("*")] == ["home"]


def test_a_ray_imported_without_the_guard_is_not_started():
    script = f"import ray, equiroute; equiroute.solve(equiroute.read({str(MEDIUM)!r}), iterations=1, cluster='local')"
    # `init` is taken away, so that no unguarded Ray can start even if the refusal breaks.
    script = script.replace("; ", "; del ray.init; ", 1)
    variables = {name: value for name, value in os.environ.items() if name not in RAY_GUARDS}
    done = subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True, text=True, timeout=100)
    assert "InputError: setting cluster: Ray was imported without" in done.stderr
