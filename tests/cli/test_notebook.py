"""The functions for use in a notebook."""

import json
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest

import equiroute
from equiroute import InputError
from tests.instances.days import EXAMPLES

matplotlib.use("agg")

SMALL, MEDIUM = (equiroute.read(EXAMPLES / f"{name}-01.json") for name in ("small", "medium"))
CORNERS = np.array([[0, 3], [4, 3], [4, 0]])


def test_a_dictionary_is_read_like_its_file():
    document = json.loads((EXAMPLES / "small-01.json").read_text())
    assert equiroute.read(document).visits == SMALL.visits


@pytest.mark.parametrize(
    "visits", [CORNERS, {"x": CORNERS[:, 0], "y": CORNERS[:, 1]}, pd.DataFrame(CORNERS, columns=["x", "y"])]
)
def test_a_problem_from_points_and_a_plan_from_lists(visits):
    problem = equiroute.build(visits, 2, depot=(0, 0))
    assert equiroute.solve(problem, ["ttt"], iterations=200).objectives == {"ttt": 14}
    plan = equiroute.make_plan(problem, [[1], [3, 2]])
    assert (plan.feasible, plan.measures["ttt"]) == (True, 6 + 12)
    assert not equiroute.make_plan(problem, [[1, 2]]).feasible


def test_a_frame_brings_demands_and_windows_and_a_matrix_the_times():
    visits = pd.DataFrame({"id": ["a", "b"], "demand": [2, 2], "earliest": [50, None]})
    minutes = [[0, 1, 2], [1, 0, 1], [2, 1, 0]]
    plan = equiroute.solve(equiroute.build(visits, {"count": 2, "capacity": 3}, minutes=minutes), iterations=200).plan
    assert sorted((stop.visit, stop.start) for route in plan.routes for stop in route.stops) == [("a", 50), ("b", 2)]
    assert plan.measures["ttt"] == 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: equiroute.build(CORNERS, 2), "depot"),
        (lambda: equiroute.build(CORNERS.T, 2, depot=(0, 0)), "a row of x and y"),
        (lambda: equiroute.build(CORNERS, 0, depot=(0, 0)), "count"),
        (lambda: equiroute.build({"x": [1, 2], "y": [1]}, 1, depot=(0, 0)), "one length"),
        (lambda: equiroute.build({"x": [1], "y": [1], "durration": [1]}, 1, depot=(0, 0)), "did you mean 'duration'"),
        (lambda: equiroute.make_plan(SMALL, [["nobody"]]), "unknown visit 'nobody'"),
        (lambda: equiroute.make_plan(SMALL, [[], [], []]), "3 for 2 vehicles"),
        (lambda: equiroute.solve(SMALL, overrides={"search": {"destroy": {"sise": 3}}}), "search.destroy.size"),
        (lambda: equiroute.sweep(SMALL, {"seed": 3}), "a list of values"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_callback_gets_each_new_best_and_can_stop():
    seen = []
    result = equiroute.solve(MEDIUM, ["ttt"], iterations=3000, workers=1, callback=seen.append)
    assert [best.objectives["ttt"] for best in seen] == result.history["ttt"].to_pylist()
    assert seen[-1].plan.routes == result.plan.routes
    stopped = equiroute.solve(MEDIUM, ["ttt"], seconds=600, callback=lambda best: best.iterations > 0)
    assert (stopped.stopped_by, stopped.interrupted, stopped.feasible) == ("callback", False, True)


@pytest.mark.parametrize(
    ("stop", "reason"),
    [({"target": 360}, "target"), ({"stall_iterations": 2000}, "stall"), ({"stall_seconds": 0.3}, "stall")],
)
def test_a_run_stops_at_a_target_or_a_stall(stop, reason):
    result = equiroute.solve(SMALL, ["ttt"], seconds=600, overrides={"stop": stop})
    assert result.stopped_by == reason
    assert result.objectives["ttt"] <= stop.get("target", np.inf)


def test_the_history_has_each_new_best_and_a_trace_changes_nothing():
    plain = equiroute.solve(MEDIUM, ["ttt"], iterations=4000, workers=2)
    traced = equiroute.solve(MEDIUM, ["ttt"], iterations=4000, workers=2, overrides={"trace": 500}, out="out")
    assert (plain.trace, traced.plan.routes) == (None, plain.plan.routes)
    history = traced.history.to_pandas()
    assert history["ttt"].tolist() == plain.history["ttt"].to_pylist()
    assert len(history) > 20
    assert (np.diff(history["ttt"][history["unserved"] == 0]) < 0).all()
    assert history["seconds"].is_monotonic_increasing
    assert history["worker_iteration"].nunique() > 20
    assert history["ttt"].iloc[-1] == traced.objectives["ttt"]
    trace = pd.read_parquet("out/trace.parquet")
    assert trace.groupby("worker").size().tolist() == [8, 8]
    assert trace["temperature"].iloc[0] > trace["temperature"].iloc[-1]
    assert trace.filter(like="destroy/").sum(axis=1).tolist() == pytest.approx([1] * 16)


def test_plans_histories_and_fronts_draw_themselves():
    result = equiroute.solve(SMALL, ["ttt"], iterations=500)
    assert len(result.plan.plot().lines) >= len([route for route in result.plan.routes if route.stops])
    assert result.plot().lines[0].get_ydata()[-1] == result.objectives["ttt"]
    front = equiroute.pareto(SMALL, ["ttt", "lst"], iterations=2000).front
    assert len(front.plot().collections[0].get_offsets()) == len(front.plans)
    matplotlib.pyplot.close("all")


def test_sweeps_comparisons_and_reports_are_functions():
    over = {"search": ["default", "alns"], "seed": range(2)}
    sweep = equiroute.sweep([SMALL, MEDIUM], over, ["ttt"], iterations=200, overrides={"workers": 1})
    assert sweep.table["ttt"].to_pylist() == [result.objectives["ttt"] for result in sweep.results]
    assert equiroute.compare(sweep)["summary"]["method"].to_pylist() == ["search=default", "search=alns"]
    assert equiroute.report(SMALL, sweep.results[0], "page.html") == Path("page.html").read_text()
    assert [path.name for path in Path().iterdir()] == ["page.html"]
