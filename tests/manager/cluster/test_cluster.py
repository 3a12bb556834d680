"""A head and two more nodes of a real Ray, with one core each."""

import subprocess
from pathlib import Path

import pytest

import equiroute
from tests.chaos import MEDIUM, Run
from tests.search_paths import many_routes
from tests.support.clusters import free_port, ray_cluster, wait_for

SOLVE = ("solve", MEDIUM, "objectives=[ttw,lst]", "report=false")


@pytest.fixture(scope="module")
def cluster():
    equiroute.solve(equiroute.read(MEDIUM), iterations=1)
    with ray_cluster() as cluster:
        yield cluster


def refusal(program, variables, address):
    command = [*program, *SOLVE, "cluster=attach", f"cluster.address={address}", "tracking=none", "out=out"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2, done.stderr
    assert len(done.stderr.splitlines()) == 1, done.stderr
    assert not Path("out").exists()
    return done.stderr


def test_a_missing_or_wrong_token_is_named(cluster, program, tmp_path):
    without = {name: value for name, value in cluster.variables.items() if name != "RAY_AUTH_TOKEN"}
    assert "it needs a token" in refusal(program, without | {"HOME": str(tmp_path)}, cluster.address)
    assert "it refuses this token" in refusal(program, without | {"RAY_AUTH_TOKEN": "other"}, cluster.address)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["cluster=attach", f"cluster.address=127.0.0.1:{free_port()}"], "cannot reach"),
        (["cluster=job", f"cluster.address=http://127.0.0.1:{free_port()}"], "cannot reach"),
        (["cluster=attach", "cluster.address=127.0.0.1"], "expected HOST:PORT"),
        (["cluster=attach", "cluster.address=http://127.0.0.1:8265"], "is for cluster=job"),
        (["cluster=job", "cluster.address=ray://127.0.0.1:10001"], "expected http://HOST:PORT"),
        (["cluster=attach"], "needs the head's HOST:PORT"),
        (["cluster=job"], "needs Ray's dashboard"),
        (["cluster.address=127.0.0.1:6379"], "it needs cluster=attach"),
        (["cluster.detach=true"], "it needs cluster=job"),
    ],
)
def test_a_bad_address_is_named(cli, monkeypatch, settings, message):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    done = cli(*SOLVE, *settings)
    assert done.returncode == 2
    assert message in done.stderr
    assert list(Path().iterdir()) == []


def test_an_iteration_budget_gives_the_same_plan_on_three_nodes_and_after_a_loss(cluster):
    with Run(cluster, "out", *SOLVE, "budget.iterations=250000") as run:
        assert run.wait_for_progress()
        assert [len(node.actors("Worker")) for node in cluster.nodes] == [1, 1, 1]
        run.suffer("kill_worker")
        plan = run.result(equiroute.read(MEDIUM))
    calm = equiroute.solve(equiroute.read(MEDIUM), ["ttw", "lst"], iterations=250_000, workers=3)
    assert plan.routes == calm.plan.routes
    assert sum(run.workers()["replacements"]) == 1
    for column in ("iterations", "rounds", "adopted", "mip_calls"):
        assert run.workers()[column] == calm.workers[column].to_pylist()


def test_each_node_keeps_its_population_and_a_timed_run_outlives_any_manager(cluster):
    equiroute.write(many_routes(), "day.json")
    settings = ["workers=6", "budget.seconds=200", "search.schedule.round_length=1000000", "search.exchange.region=0"]
    with Run(cluster, "out", "solve", "day.json", *settings) as run:
        wait_for(lambda: len(run.searched()) == 6)
        assert [len(node.actors("Manager")) for node in cluster.nodes] == [1, 1, 1]
        assert {row["solutions"] for row in wait_for(run.population)} == {2}
        for node, notice in ((1, "The manager of node"), (0, "The manager has died")):
            cluster.nodes[node].actors("Manager")[0].kill()
            wait_for(lambda notice=notice: notice in run.log)
        wait_until_all_search(run, 6)
        wait_for(lambda: any(row["solutions"] == 4 for row in run.population()))  # the head's, and the orphans
        run.driver.terminate()
        run.result(equiroute.read("day.json"), is_stopped=True)


def test_a_timed_run_outlives_a_worker_its_manager_its_driver_and_a_node_and_takes_in_a_new_one(cluster):
    """It is ended by hand, so that a slow machine cannot run out of budget before the last fault."""
    with Run(cluster, "out", *SOLVE, "budget.seconds=900", "cluster.patience=4", "search.mip.enabled=false") as run:
        assert run.wait_for_progress()
        for fault, notice in [
            ("kill_worker", "has died, and is replaced"),
            ("kill_manager", "The manager has died"),
            ("hang_worker", "did not answer"),
            ("kill_driver", ""),
            ("kill_node", ""),
        ]:
            run.suffer(fault)
            wait_for(lambda notice=notice: notice in run.log)
            wait_until_all_search(run, 3)
        newcomer = cluster.add_node(cores=2)
        wait_until_all_search(run, 4)
        assert len(newcomer.actors("Worker")) == 2
        run.driver.terminate()
        run.result(equiroute.read(MEDIUM), is_stopped=True)
    assert len(run.workers()["worker"]) == 4
    assert sum(run.workers()["replacements"]) >= 3


def test_a_node_with_another_equiroute_is_named(cluster, program, tmp_path):
    other = tmp_path / "other/equiroute"
    (other / "manager").mkdir(parents=True)
    (other / "__init__.py").touch()
    (other / "manager/identity.py").write_text("def identity(): return '9.9'")
    cluster.add_node(PYTHONPATH=str(other.parent))
    assert "has Equiroute 9.9, but this is" in refusal(program, cluster.variables, cluster.address)


def wait_until_all_search(run, count):
    for _ in range(2):  # the first gain may be from before the fault
        before = wait_for(lambda: run.is_on() and len(counts := run.searched()) == count and counts)
        wait_for(lambda before=before: run.is_on() and all(map(int.__gt__, run.searched() or before, before)))
