"""Whole runs with `search=exact`: what they claim, and that a fault or an interruption leaves the bound valid."""

import csv
import os
import re
import signal
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import equiroute
from equiroute.experiments.run import tree_proof
from equiroute.experiments.storage.checkpoint import read_checkpoint
from equiroute.manager.manager import Manager
from equiroute.problems.catalogue import adapter
from tests.instances.cases import case
from tests.instances.days import DATA, EXAMPLES, problem_of
from tests.instances.rich_days import crowded_day, rich_day
from tests.support.processes import searching
from tests.support.proving import prove

SMALL, MEDIUM = EXAMPLES / "small-01.json", EXAMPLES / "medium-01.json"


def _bounds(result):
    return result.bounds.to_pylist()


def test_a_fair_plan_is_proved_and_the_run_ends_early(cli, mlflow_store):
    done = cli(
        "solve",
        SMALL,
        "objectives=[ttw,tlv]",
        "search=exact",
        "budget.seconds=100",
        "cluster=inline",
        "workers=2",
        "out=out",
    )
    rows = pq.read_table("out/bounds.parquet").to_pylist()
    assert [(row["measure"], row["bound"], row["proven"]) for row in rows] == [
        ("ttw", 438.78, True),
        ("tlv", 393.18, True),
    ]
    assert rows[0]["seconds"] < 90
    assert rows[0]["nodes"] > 0
    assert done.stdout.count("optimal") == 2
    assert "optimal" in Path("out/report.html").read_text()
    store = mlflow_store("mlflow.db")
    (run,) = store.search_runs([experiment.experiment_id for experiment in store.search_experiments()])
    assert run.data.metrics["bounds/ttw/proven"] == 1
    curve = [point.value for point in store.get_metric_history(run.info.run_id, "curves/bound_ttw")]
    assert 0 < curve[0] <= max(curve) <= 438.78


def test_an_iteration_budget_repeats_the_bounds_with_several_workers():
    def run():
        result = equiroute.solve(equiroute.read(SMALL), ["lst"], search="exact", iterations=8_000, workers=3)
        return [{name: value for name, value in row.items() if name != "seconds"} for row in _bounds(result)]

    first = run()
    assert first == run()
    assert 0 < first[0]["bound"] < first[0]["value"]
    assert not first[0]["proven"]


def test_the_search_gets_the_arcs_that_survive_the_root(monkeypatch):
    hints, take_hint = [], Manager.take_hint

    def note(manager, hint):
        take_hint(manager, hint)
        (elites,) = manager._store.elites.values()
        hints.append((hint.arcs, elites.network(20)))

    monkeypatch.setattr(Manager, "take_hint", note)
    monkeypatch.setattr(tree_proof, "is_proved", lambda *arguments: False)  # or the search would end before it hears
    day = crowded_day(1)
    equiroute.solve(day, ["ttt"], search="exact", seconds=2, workers=2, overrides=["search.mip.proof_share=0.05"])
    arcs, network = next(hint for hint in reversed(hints) if hint[0] is not None)
    assert 0 < len(arcs) < len(day.visits) * (len(day.visits) + 1)
    assert len(network) == 20
    assert set(network) <= set(arcs)


def test_a_relaxed_rule_is_named_and_leaves_the_plan_unproved(cli, save):
    day = rich_day(3, 9, 2, ["windows", "time costs"])
    for vehicle in day["vehicles"]:
        vehicle |= {"time_cost": 2, "break": {"duration": 10, "after": 200}}
    done = cli(
        "solve",
        save(day),
        "objectives=[cost]",
        "search=exact",
        "budget.iterations=20000",
        "cluster=inline",
        "tracking=none",
        "out=out",
    )
    (row,) = pq.read_table("out/bounds.parquet").to_pylist()
    assert 0 < row["bound"] < row["value"]
    assert "waits in the duration of routes" in row["relaxed"]
    assert "waits in the duration of routes" in " ".join(done.stdout.split())
    assert "optimal" not in done.stdout


def test_a_measure_that_cannot_be_priced_is_left_to_the_mip(caplog):
    problem = problem_of(rich_day(1, 5, 2, []))
    second = equiroute.solve(problem, ["ttt", "nac"], search="exact", iterations=20_000, workers=1)
    assert [(row["proven"], row["nodes"] > 0) for row in _bounds(second)] == [(True, True), (True, False)]
    first = equiroute.solve(problem, ["nac", "ttt"], search="exact", iterations=20_000, workers=1)
    assert [(row["proven"], row["nodes"]) for row in _bounds(first)] == [(True, 0), (True, 0)]
    assert "Branch-price-and-cut is left out: it cannot price nac." in caplog.text


def test_it_says_when_no_plan_can_serve_every_visit(caplog):
    day = rich_day(1, 6, 2, [])
    for visit in day["visits"]:
        visit["demand"] = [2]
    for vehicle in day["vehicles"]:
        vehicle["capacity"] = [5]
    result = equiroute.solve(problem_of(day), ["ttt"], search="exact", iterations=20_000, workers=1)
    assert not _bounds(result)[0]["proven"]
    assert "It is proved that no plan serves every required visit." in caplog.text


def _shown_bounds(lines):
    return (
        float(found[1].replace(",", ""))
        for line in lines
        if (found := re.search(r"lower bound on ttw ([\d,.]+)", line))
    )


def test_a_lost_worker_an_interrupt_and_a_resume_keep_the_bound(program):
    job = [
        "solve",
        MEDIUM,
        "objectives=[ttw]",
        "search=exact",
        "workers=2",
        "budget.seconds=25",
        "tracking=none",
        "out=out",
    ]
    with searching([*program, *map(str, job)]) as (run, children):
        before = next(_shown_bounds(run.stderr))
        for child in children:
            if child.is_running() and "EquirouteWorker" in " ".join(child.cmdline()):
                child.kill()
        assert any("Tree worker 0 has died, and is replaced" in line for line in run.stderr)
        assert next(_shown_bounds(run.stderr)) >= before
        os.killpg(run.pid, signal.SIGINT)
        assert "Interrupted after" in run.communicate(timeout=60)[0]
    (stopped,) = pq.read_table("out/bounds.parquet").to_pylist()
    assert before <= stopped["bound"] <= 461.98

    checkpoint = read_checkpoint(Path("out"))
    assert checkpoint.facts["bounds"][0]["bound"] == stopped["bound"]
    with searching([*program, "resume", "out", "cluster=inline"]) as (run, _):
        run.terminate()
        run.communicate(timeout=60)
    (resumed,) = pq.read_table("out/bounds.parquet").to_pylist()
    assert stopped["bound"] <= resumed["bound"] <= 461.98


@pytest.mark.parametrize("search", ["jungwirth_windows", "jungwirth_benders"])
def test_a_hospital_day_is_proved_by_both_methods(search):
    day = equiroute.generate(kind="hospital", visits=20, seed=1)
    result = equiroute.solve(day, search=search, iterations=20_000, workers=1)
    assert [(row["bound"], row["proven"]) for row in _bounds(result)] == [(305, True)]


@pytest.mark.parametrize("search", ["parragh_columns", "parragh_hybrid"])
def test_the_column_generations_bound_an_ambulance_day(search):
    day = equiroute.generate(kind="rides", recipe="Y", requests=12, drivers=2, seed=2)
    optimum = prove(day, ["distance"]).values["distance"]
    (row,) = _bounds(equiroute.solve(day, search=search, iterations=10_000, workers=1))
    assert 0.95 * optimum < row["bound"] <= optimum + 1e-3 <= row["value"] + 2e-3
    assert row["nodes"] == 1


@pytest.mark.skipif(not DATA.exists(), reason="the public benchmark files are not there")
@pytest.mark.parametrize(
    ("path", "measure"),
    [
        ("cvrp-small/A-n33-k6.vrp", "distance"),
        ("vrptw/R101.txt", "distance"),
        ("darp-cordeau-2006/a4-32.txt", "distance"),
        ("bredstrom-ronnqvist/case_2_20_4_2_2.dat", "ttt"),
        case("cvrp-small/B-n50-k8.vrp", "distance", is_quick=False),
        case("vrptw/RC201.txt", "distance", is_quick=False),
        case("darp-cordeau-2006/a6-72.txt", "distance", is_quick=False),
    ],
)
def test_published_optima_are_reached_from_a_first_solution(path, measure):
    problem, name = equiroute.read(DATA / path), Path(path).stem
    with (DATA / path).with_name("bks.csv").open() as table:
        optimum = next(float(row["value"]) for row in csv.DictReader(table) if row["instance"] == name)
    proved = prove(problem, [measure], rounding=None)
    published = adapter(problem).published_value
    assert published(measure, proved.bounds[measure]) == pytest.approx(optimum, abs=0.0051)
    assert proved.values[measure] == pytest.approx(proved.bounds[measure], abs=1e-3)
