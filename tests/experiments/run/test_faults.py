"""A run in one process when its disk, its workers or their plans fail."""

import errno
import os
import pickle
import shutil
import threading
import time
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

import pytest

import equiroute
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.search.worker import Worker
from equiroute.experiments.run.driver import SearchError
from equiroute.experiments.storage.checkpoint import read_checkpoint
from equiroute.experiments.storage.folders import claimed, reserved_folder
from equiroute.manager.manager import Manager
from equiroute.manager.supervision import supervisor, timed, timed_worker
from equiroute.manager.supervision.manager_actor import ManagerActor
from tests.instances.days import EXAMPLES
from tests.search_paths import many_visits

SMALL = EXAMPLES / "small-01.json"
INLINE = ("cluster=inline", "tracking=none", "workers=2", "report=false")


@pytest.fixture
def second_worker_hangs(monkeypatch):
    def hanging(worker, *arguments, real=Worker.work):
        if worker._context.assignment.index == 1:
            released.wait()
        return real(worker, *arguments)

    released = threading.Event()
    monkeypatch.setattr(Worker, "work", hanging)
    monkeypatch.setattr(supervisor, "GRACE_SECONDS", 0.5)
    yield
    released.set()


def test_runs_that_start_together_get_folders_of_their_own(cli):
    with reserved_folder("day") as one, reserved_folder("day") as other, claimed(one):
        assert one != other
        assert "another run is writing" in cli("solve", SMALL, *INLINE, f"out={one}").stderr
    assert list(Path().iterdir()) == []


def test_a_full_disk_is_reported_before_the_search(cli, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path, real=shutil.disk_usage: real(path)._replace(free=1000))
    done = cli("solve", SMALL, *INLINE, "budget.seconds=8", "out=out")
    assert done.returncode == 2
    assert "no space is left for out" in done.stderr
    assert list(Path().iterdir()) == []


def test_a_disk_that_fills_up_loses_no_result_and_leaves_no_half_file(cli, monkeypatch, tmp_path):
    def replace_until_full(path, target, real=Path.replace):
        if Path("out/settings.yaml").exists() and target.is_relative_to(tmp_path / "out"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(path, target)

    monkeypatch.setattr(Path, "replace", replace_until_full)
    done = cli("solve", SMALL, *INLINE, "budget.seconds=1", "out=out")
    assert done.returncode == 1
    assert done.stderr.count("The search goes on") == 1
    refuge = Path(done.stderr.split("the results are in ")[1].split(" instead")[0])
    assert equiroute.read_plan(refuge / "plan.json").feasible
    shutil.rmtree(refuge)
    assert [path.name for path in Path("out").glob(".*")] == []
    assert read_checkpoint(Path("out")).facts["standing"]["seconds"] == 0


@pytest.mark.parametrize("command", ["solve", "pareto"])
def test_a_plan_that_the_checker_refuses_never_becomes_a_result(cli, monkeypatch, command):
    """A worker claims that one nurse can make all visits in no time."""

    def lying(worker, real=Worker.report):
        report, code = real(worker), worker.best.code.copy()
        code[:, 0], code[:, 1] = 0, range(len(code))
        lie = replace(worker.best, code=code, values={"ttt": 1, "ttw": 1}, arcs=worker.best.arcs[:1])
        return replace(report, solutions=(*report.solutions, lie))

    monkeypatch.setattr(Worker, "report", lying)
    monkeypatch.setattr(Worker, "receive", lambda worker, advice: None)
    assert RoutingFamily(equiroute.read(SMALL), ("ttt",)).tables.max_stops >= 20
    done = cli(
        command, SMALL, "objectives=[ttt,ttw]", *INLINE, "budget.seconds=0.6", "search.mip.enabled=false", "out=out"
    )
    assert (done.returncode, done.stderr.count("A plan is dropped")) == (0, 1), done.stderr
    for path in Path("out").rglob("*.json"):
        assert equiroute.check(equiroute.read(SMALL), equiroute.read_plan(path)).feasible


def test_the_time_limit_holds_when_a_thread_hangs(second_worker_hangs):
    result = equiroute.solve(equiroute.read(SMALL), seconds=0.6, workers=2)
    assert result.feasible
    assert [bool(count) for count in result.workers["iterations"].to_pylist()] == [True, False]


@pytest.mark.parametrize("policy", ["population", "elites"])
def test_a_worker_that_hangs_does_not_hold_up_the_others_in_a_shared_round(second_worker_hangs, policy):
    settings = [f"search/cooperation={policy}", "search.exchange.region=40", "search.exchange.region_seconds=0.05"]
    result = equiroute.solve(many_visits(), ["ttt"], seconds=2, workers=4, overrides=settings)
    assert [count > 5 for count in result.workers["regions"].to_pylist()] == [True, False, True, True]


def test_workers_search_on_while_the_manager_does_not_answer(monkeypatch):
    monkeypatch.setattr(ManagerActor, "report", lambda manager, report: Future())
    monkeypatch.setattr(timed_worker, "LAST_REPLY_SECONDS", 0.01)
    problem, regions = many_visits(), ["search.exchange.region=40"]
    result = equiroute.solve(problem, ["ttt"], seconds=1, workers=2, overrides=regions)
    alone = equiroute.solve(problem, ["ttt"], iterations=2_000, workers=1)
    assert result.objectives["ttt"] < alone.objectives["ttt"]


def test_an_exception_in_a_worker_ends_the_run_with_its_plans_and_a_checkpoint(cli, monkeypatch):
    monkeypatch.setattr(Worker, "report", lambda worker: 1 / 0)
    done = cli("solve", SMALL, *INLINE, "budget.seconds=1", "out=out")
    assert (done.returncode, "the search ended early: division by zero" in done.stderr) == (1, True)
    assert equiroute.read_plan("out/plan.json").routes
    assert not read_checkpoint(Path("out")).facts["standing"]["is_over"]


def test_plans_that_only_a_failing_manager_has_taken_are_not_lost(monkeypatch):
    """Its first news is its last."""
    first = []

    def news(manager, *arguments, real=Manager.news):
        if manager in first:
            raise ConnectionError
        first[:] = first or [manager]
        return real(manager, *arguments)

    monkeypatch.setattr(Manager, "news", news)
    monkeypatch.setattr(timed, "POLL_SECONDS", time.monotonic())  # due at once, and never again
    monkeypatch.setattr(Worker, "report", late_for_the_second_worker(Worker.report))
    result = equiroute.solve(equiroute.read(SMALL), seconds=0.5, workers=2, overrides=["search.exchange.seconds=9"])
    assert min(result.workers["iterations"].to_pylist()) > 0
    assert result.feasible


def late_for_the_second_worker(report):
    def late(worker):
        time.sleep(0.5 * worker.finished * worker._context.assignment.index)
        return report(worker)

    return late


def test_a_search_error_can_leave_its_process():
    result = equiroute.solve(equiroute.read(EXAMPLES / "small-01.json"), iterations=1, workers=1)
    error = pickle.loads(pickle.dumps(SearchError(ZeroDivisionError(), result)))
    assert (str(error), error.result.plan) == ("the search ended early: ZeroDivisionError", result.plan)
