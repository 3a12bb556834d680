"""Whole runs in which several workers anneal a population."""

from pathlib import Path

import pyarrow.parquet as pq
import pytest

import equiroute
from equiroute.problems.model.plan import missed
from tests.search_paths import many_routes, many_visits

INDEPENDENT = ["search.exchange.enabled=false"]
LONG_ROUNDS = ["search.schedule.round_length=10000"]


def test_cooperating_workers_beat_independent_ones():
    def total(overrides):
        runs = (
            equiroute.solve(many_routes(seed=seed), iterations=5_000, workers=9, overrides=overrides)
            for seed in range(3)
        )
        return sum(sum(run.objectives.values()) for run in runs)

    often = ["search.exchange.iterations=200"]
    assert total(often) < total([*often, *INDEPENDENT])


@pytest.mark.parametrize(
    ("options", "objectives"),
    [
        ({"visits": 110, "nurses": 10, "feasible": False}, ["ttw", "lst"]),
        ({"kind": "sync", "visits": 100}, None),
        ({"kind": "periodic", "visits": 90, "days": 6}, None),
        ({"kind": "teams", "visits": 100}, None),
        ({"kind": "lockers", "visits": 100, "feasible": False}, None),
    ],
)
def test_a_problem_that_cannot_be_divided_gets_selection(options, objectives):
    problem, often = equiroute.generate(**options), ["search.exchange.iterations=50"]
    result = equiroute.solve(problem, objectives, iterations=800, workers=4, overrides=often)
    assert sum(result.workers["regions"].to_pylist()) == 0
    assert sum(result.workers["adopted"].to_pylist()) > 0
    assert set(result.population["solutions"].to_pylist()) == {4}
    assert {violation.rule for violation in equiroute.check(problem, result.plan).violations} <= {"unserved"}


def test_three_workers_on_one_ordering_have_a_population_and_two_on_another_have_none():
    problem = many_visits()
    result = equiroute.solve(problem, ["ttw", "ttt"], orderings="all", seconds=2, workers=5, overrides=LONG_ROUNDS)
    assert set(result.population["ordering"].to_pylist()) == {"ttw-ttt"}
    assert not any(missed(problem, plan) for plan in result.plans.values())


def test_workers_that_have_time_for_several_rounds_share_none():
    short_rounds = ["search.schedule.round_length=0.01", "search.mip.enabled=false"]
    result = equiroute.solve(many_routes(), iterations=20_000, workers=4, overrides=short_rounds)
    assert result.population is None
    assert min(result.workers["rounds"].to_pylist()) > 1


def test_the_tables_the_report_and_mlflow_show_the_spread_and_what_found_each_best_plan(cli, mlflow_store):
    equiroute.write(many_routes(), "day.json")
    done = cli("solve", "day.json", "workers=8", "budget.iterations=10000", "cluster=inline", "out=out")
    assert done.returncode == 0, done.stderr
    spreads, sources = pq.read_table("out/population.parquet")["spread"], pq.read_table("out/history.parquet")["source"]
    assert 0 < max(spreads.to_pylist()) <= 1
    assert {None, "search", "crossover"} <= set(sources.to_pylist())

    assert cli("report", "day.json", "out", "out=again.html").returncode == 0
    for page in ("out/report.html", "again.html"):
        assert all(text in Path(page).read_text() for text in ("spread of the population", '"name":"crossover: '))
    store = mlflow_store("mlflow.db")
    (run,) = store.search_runs([store.get_experiment_by_name("equiroute").experiment_id])
    assert run.data.metrics["final/new_bests_by_crossover"] == sources.to_pylist().count("crossover")
    (name,) = (name for name in run.data.metrics if name.endswith("/spread"))
    assert len(store.get_metric_history(run.info.run_id, name)) == len(spreads)
