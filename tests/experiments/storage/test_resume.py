"""Checkpoints, and a run's folder when things go wrong."""

import json
import random
import shutil
import signal
import subprocess
import time
import zipfile
from pathlib import Path
from unittest.mock import patch

import pyarrow.parquet as pq
import pytest

import equiroute
from equiroute.compose import default_search, load_settings
from equiroute.conf.settings import SCHEMAS
from equiroute.experiments.run.driver import run
from equiroute.experiments.run.job import prepare
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.storage.checkpoint import read_checkpoint, write_checkpoint
from equiroute.manager.manager import Manager
from equiroute.manager.supervision import repeatable, supervisor
from tests.chaos import rank
from tests.instances import sheets
from tests.instances.cases import case
from tests.instances.days import EXAMPLES
from tests.search_paths import many_routes
from tests.support.clusters import wait_for
from tests.support.processes import searching

SMALL, MEDIUM = EXAMPLES / "small-01.json", EXAMPLES / "medium-01.json"
INLINE = ("cluster=inline", "tracking=none", "workers=2", "report=false")


@pytest.fixture(autouse=True)
def quick_barriers(monkeypatch):
    monkeypatch.setattr(repeatable, "BARRIER_SECONDS", 0.01)
    monkeypatch.setattr(repeatable, "BARRIER_SHARE", 1)
    monkeypatch.setattr(repeatable, "POLL_SECONDS", 0.02)
    monkeypatch.setattr(supervisor, "POLL_SECONDS", 0.02)


def interrupted(file, *settings, command="solve", after=0, out="out"):
    """A run that is stopped once it has made more than so many iterations."""
    chosen = load_settings(command, SCHEMAS[command], [*INLINE, f"out={out}", *settings])

    def exchange(manager, *reports, real=Manager.exchange):
        if sum(report.counters.iterations for report in reports) > after:
            runtime.stop.set()
            time.sleep(0.1)  # so that the budget cannot run out before the stop is seen
        return real(manager, *reports)

    with Runtime() as runtime, patch.object(Manager, "exchange", exchange):
        result = run(prepare(equiroute.read(file), chosen, default_search()), runtime)
    assert result.interrupted
    return result


def plans_in(folder):
    return {path.relative_to(folder): path.read_text() for path in Path(folder).rglob("*.json")}


@pytest.mark.parametrize(
    ("command", "settings"),
    [
        case("solve", ["objectives=[lst,ttw]"], is_quick=False),
        ("solve", ["objectives=[ttt,ttw]", "tolerance.ttt=3%"]),
        ("pareto", ["objectives=[ttw,lst]"]),
    ],
)
def test_a_resumed_run_ends_as_if_it_had_never_stopped(cli, command, settings):
    settings = [*settings, "budget.iterations=50000", "search.exchange.iterations=2000"]
    interrupted(MEDIUM, *settings, command=command, after=40_000)
    assert read_checkpoint(Path("out")).facts["standing"]["barrier"]["exchanges"] > 0
    assert cli("resume", "out").returncode == cli(command, MEDIUM, *INLINE, *settings, "out=calm").returncode == 0
    assert plans_in("out") == plans_in("calm")
    assert "has ended" in cli("resume", "out").stdout


def test_a_resumed_population_ends_as_if_it_had_never_stopped(cli):
    equiroute.write(many_routes(), "day.json")
    settings = ["workers=5", "budget.iterations=12000"]
    interrupted("day.json", *settings, after=35_000)
    assert read_checkpoint(Path("out")).facts["standing"]["barrier"]["exchanges"] > 0
    assert cli("resume", "out").returncode == cli("solve", "day.json", *INLINE, *settings, "out=calm").returncode == 0
    assert plans_in("out") == plans_in("calm")
    assert min(pq.read_table("out/workers.parquet")["regions"].to_pylist()) > 10


def test_a_checkpoint_that_names_no_policy_keeps_that_of_its_release(cli):
    interrupted(SMALL, "budget.iterations=30000")
    saved = read_checkpoint(Path("out"))
    assert saved.facts["settings"]["search"].pop("cooperation")["policy"] == "population"
    write_checkpoint(Path("out"), saved.facts, saved.members)
    assert cli("resume", "out").returncode == 0
    assert "policy: elites" in Path("out/settings.yaml").read_text()


@pytest.mark.parametrize("search", ["default", pytest.param("jungwirth", marks=pytest.mark.thorough)])
def test_a_resumed_tied_run_ends_as_if_it_had_never_stopped(cli, search):
    equiroute.write(equiroute.generate(kind="sync", visits=40), "day.json")
    settings = ["objectives=[preference+0.5*ttt]", "limits.2*preference=-1", f"search={search}"]
    settings += ["budget.iterations=6000", "search.exchange.iterations=500"]
    interrupted("day.json", *settings, after=4_000)
    assert cli("resume", "out").returncode == cli("solve", "day.json", *INLINE, *settings, "out=calm").returncode == 0
    assert plans_in("out") == plans_in("calm")


def test_a_run_goes_on_after_kill_9_in_the_same_mlflow_run(program, cli, mlflow_store):
    command = [*program, "solve", MEDIUM, "objectives=[lst]", "cluster=inline", "budget.seconds=5", "out=out"]
    with searching(command) as (driver, children):
        assert "another run is writing" in cli("resume", "out").stderr
        wait_for(lambda: read_checkpoint(Path("out")).facts["standing"]["seconds"] > 1)
        driver.kill()
        driver.wait()
        wait_for(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))
    before, saved = equiroute.read_plan("out/plan.json"), read_checkpoint(Path("out")).facts
    result = equiroute.resume("out", overrides=["workers=3"])
    assert rank(result.plan) <= rank(before)
    assert result.history.to_pylist()[: len(saved["history"])] == saved["history"]
    assert result.search_seconds >= 5
    assert result.workers["iterations"][0].as_py() > saved["standing"]["counters"]["0"]["iterations"]
    assert {path.name for path in Path("out").iterdir()} == {
        "plan.json", "settings.yaml", "history.parquet", "workers.parquet", "operators.parquet", "report.html",
        "provenance.yaml",
    }  # fmt: skip
    store = mlflow_store("mlflow.db")
    (recorded,) = store.search_runs([store.get_experiment_by_name("equiroute").experiment_id])
    assert (recorded.info.status, recorded.data.metrics["final/lst"]) == ("FINISHED", result.objectives["lst"])


def test_a_sweep_goes_on_with_the_jobs_that_are_left(program, cli):
    sweep = ["solve", SMALL, "-m", "seed=1,2,3", "jobs=1", "budget.iterations=60000", *INLINE]
    with subprocess.Popen(
        [*program, *sweep, "out=out"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as driver:
        wait_for(Path("out/1/checkpoint.zip").exists)
        driver.send_signal(signal.SIGKILL)
    assert not Path("out/sweep.parquet").exists()
    assert cli("resume", "out").returncode == cli(*sweep, "out=calm").returncode == 0
    assert plans_in("out") == plans_in("calm")
    assert "has ended" in cli("resume", "out").stdout
    assert pq.read_table("out/sweep.parquet")["iterations"].to_pylist() == [120_000] * 3


def test_a_benchmark_file_keeps_its_solution_format(cli):
    Path("a.vrp").write_text(
        "NAME: a\nTYPE: CVRP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nCAPACITY: 2\nNODE_COORD_SECTION\n1 0 0\n2 3 5\n"
        "3 9 1\n4 2 8\nDEMAND_SECTION\n1 0\n2 1\n3 1\n4 1\nDEPOT_SECTION\n1\n-1\nEOF\n"
    )
    interrupted("a.vrp", "budget.iterations=300000")
    solution = Path("out/solution.sol").read_text()
    Path("out/solution.sol").unlink()
    assert cli("resume", "out").returncode == 0
    assert Path("out/solution.sol").read_text().splitlines()[-1] == solution.splitlines()[-1]


def test_a_day_of_sheets_that_is_planned_again_resumes_with_its_past(cli):
    folder = sheets.as_folder(sheets.day())
    assert cli("solve", folder, *sheets.QUICK, "out=first").returncode == 0
    news = ["start=first", "now=8:30", "cancel=V4", "budget.iterations=20000", "search.exchange.iterations=2000"]
    interrupted(folder, *news, after=8_000)
    assert cli("solve", folder, *INLINE, *news, "out=calm").returncode == 0
    shutil.rmtree("first")
    assert cli("resume", "out").returncode == 0
    assert equiroute.read_plan("out/plan.json") == equiroute.read_plan("calm/plan.json")
    for name in ("rounds.csv", "changes.csv"):
        assert Path("out", name).read_bytes() == Path("calm", name).read_bytes()


@pytest.mark.parametrize("name", ["patients.json", "teams.json"])
def test_several_days_that_are_planned_again_resume_with_their_past(cli, name):
    assert cli("solve", EXAMPLES / name, *INLINE, "budget.iterations=100", "out=first").returncode == 0
    news = ["start=first", "today=2", "budget.iterations=6000", "search.exchange.iterations=1000"]
    interrupted(EXAMPLES / name, *news, after=4_000)
    assert cli("solve", EXAMPLES / name, *INLINE, *news, "out=calm").returncode == cli("resume", "out").returncode == 0
    assert equiroute.read_plan("out/plan.json") == equiroute.read_plan("calm/plan.json")


def test_damage_anywhere_in_a_checkpoint_is_refused_by_name(cli):
    interrupted(SMALL, "budget.seconds=8")
    path, rng = Path("out/checkpoint.zip"), random.Random(1)
    saved, others = read_checkpoint(Path("out")), plans_in("out")
    with zipfile.ZipFile(path, "w") as archive:  # not compressed, so that every changed bit changes the content
        archive.writestr("run.json", json.dumps(saved.facts))
        archive.writestr("plans.bin", saved.members["plans.bin"])
        content = [
            member.header_offset + 50 + rng.randrange(member.compress_size - 30) for member in archive.infolist() * 5
        ]
    whole = path.read_bytes()
    for damaged in [
        b"",
        b"text",
        *(whole[: rng.randrange(len(whole))] for _ in range(5)),
        *(whole[:at] + bytes([whole[at] ^ 16]) + whole[at + 1 :] for at in content),
    ]:
        path.write_bytes(damaged)
        done = cli("resume", "out")
        assert (done.returncode, "out/checkpoint.zip: " in done.stderr) == (2, True), done.stderr
    plans = saved.members["plans.bin"]
    for facts, members, message in [
        ({"format": "equiroute-checkpoint/9"}, {}, "found 'equiroute-checkpoint/9'"),
        ({"standing": None}, {}, "is damaged"),
        ({"settings": {"seed": "x"}}, {}, "is no value for this setting"),
        ({}, {"plans.bin": (99).to_bytes(8, "little") + plans[8:]}, "does not fit the instance"),
        ({}, {"plans.bin": plans[:8] + (19).to_bytes(8, "little") + plans[16:]}, "does not fit the instance"),
    ]:
        write_checkpoint(Path("out"), saved.facts | facts, saved.members | members)
        done = cli("resume", "out")
        assert (done.returncode, "out/checkpoint.zip: " in done.stderr, message in done.stderr) == (2, True, True), (
            done.stderr
        )
    assert plans_in("out") == others


def test_an_unknown_stored_setting_is_refused(cli):
    interrupted(SMALL, "budget.seconds=8")
    saved = read_checkpoint(Path("out"))
    saved.facts["settings"]["search"]["mip"]["of_a_later_release"] = 1
    write_checkpoint(Path("out"), saved.facts, saved.members)
    done = cli("resume", "out")
    assert done.returncode == 2
    assert "has no setting 'search.mip.of_a_later_release'" in done.stderr


def test_a_checkpoint_for_another_instance_is_refused_by_name(cli):
    shutil.copy(SMALL, "day.json")
    interrupted("day.json", "budget.seconds=8")
    interrupted(MEDIUM, "budget.seconds=8", out="other")

    def refusal(*arguments):
        done = cli("resume", *arguments)
        assert done.returncode == 2
        assert "checkpoint.zip: it is for another instance" in done.stderr
        return done.stderr

    assert "medium-01.json" in refusal("out", MEDIUM)
    shutil.copy("out/checkpoint.zip", "other")
    assert "checkpoint-instance.json" in refusal("other")
    shutil.copy("out/checkpoint-instance.json", "other")
    assert "plan.json" in refusal("other")
    day = json.loads(SMALL.read_text())
    day["visits"][0]["duration"] += 1
    Path("day.json").write_text(json.dumps(day))
    assert "day.json now holds" in refusal("out")
    assert "keeps its settings" in cli("resume", "out", "seed=2").stderr


def test_a_new_run_sets_an_unfinished_one_aside(cli):
    interrupted(SMALL, "budget.iterations=60000")
    assert "held earlier results" in cli("solve", MEDIUM, *INLINE, "budget.iterations=100", "out=out").stderr
    assert cli("resume", "out/earlier").returncode == 0
    assert equiroute.read_plan("out/earlier/plan.json").instance == "small-01"
    assert equiroute.read_plan("out/plan.json").instance == "medium-01"
