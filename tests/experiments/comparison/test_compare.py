import csv
import math
from pathlib import Path
from statistics import fmean, stdev

import numpy as np
import pyarrow.parquet as pq
import pytest

from equiroute.conf.settings import Compare
from equiroute.experiments.comparison import statistics
from equiroute.experiments.comparison.analysis import Analysis
from equiroute.experiments.comparison.runs import Run
from tests.instances.days import EXAMPLES

SMALL = EXAMPLES / "small-01.json"
QUICK = ("cluster=inline", "tracking=none", "budget.iterations=300", "workers=1")


def table(name):
    return list(csv.DictReader(Path(f"tables/{name}.csv").read_text("utf-8-sig").splitlines()))


def test_the_tests_give_the_values_of_their_formulas():
    assert statistics.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    blocks = np.arange(1, 8)[:, None] * np.array([1.0, 2, 3])
    assert [(test.wins, test.p, test.holm_p) for test in statistics.paired_tests(blocks)] == [(7, 2 / 128, 6 / 128)] * 3
    assert statistics.friedman_p(blocks) == pytest.approx(math.exp(-7))  # chi-squared is 14, with two degrees
    assert statistics.estimate([1, 2, 3], 0.95) == pytest.approx((2, 1, 2 - 4.303 / 3**0.5, 2 + 4.303 / 3**0.5), 1e-3)


def test_a_run_without_a_valid_plan_loses_and_equal_methods_tie():
    values = {"good": 100, "twin": 100, "failing": math.inf}
    runs = [Run(f"day {day}", ("ttt",), name, 1, value) for day in range(6) for name, value in values.items()]
    tables = Analysis(runs, Compare(None, None, 1, 0.95)).tables()
    tests = tables["tests"].arrow().to_pylist()
    assert [(row["wins"], row["ties"], row["p"] < 0.05) for row in tests] == [(0, 6, False), (6, 0, True), (6, 0, True)]
    assert tables["summary"].arrow()["rank"].to_pylist() == [1.5, 1.5, 3]


def test_users_text_stays_text_in_every_format():
    runs = [Run("=a_b|c & \\input{x} 5%", ("ttt",), name, 1, 1) for name in "ab"]
    instances = Analysis(runs, Compare(None, None, 1, 0.95)).tables()["instances"]
    assert r"\input" not in instances.latex()
    assert r"a\_b" in instances.latex()
    assert r"\|" in instances.markdown()
    assert not instances.csv().splitlines()[1].lstrip(b'"').startswith(b"=")


def test_a_sweep_is_compared(cli):
    cli(
        "solve",
        SMALL,
        EXAMPLES / "deliveries.json",
        "-m",
        "objectives=[ttt]",
        "search=default,alns,ils",
        "seed=1,2,3",
        *QUICK,
        "out=sweep",
    )
    done = cli("compare", "sweep", "out=tables")
    assert done.returncode == 0, done.stderr
    jobs = pq.read_table("sweep/sweep.parquet").to_pylist()
    for row in table("instances"):
        values = [job["ttt"] for job in jobs if (job["instance"], job["settings"]) == (row["instance"], row["method"])]
        found = [float(row[name]) for name in ("best", "mean", "deviation")]
        assert found == pytest.approx([min(values), fmean(values), stdev(values)], abs=0.006)
    assert (len(table("instances")), len(table("tests"))) == (6, 3)
    assert "Friedman" in Path("tables/summary.tex").read_text()
    for name in ("convergence", "time-to-target", "profile"):
        assert "search=alns" in Path(f"tables/{name}.svg").read_text()
        assert Path(f"tables/{name}.pdf").read_bytes().startswith(b"%PDF")


def test_single_runs_are_named_by_the_settings_in_which_they_differ(cli):
    for size in (4, 12):
        for seed in (1, 2):
            cli("solve", SMALL, f"search.destroy.size={size}", f"seed={seed}", *QUICK, f"out=runs/{size}-{seed}")
    assert cli("compare", *sorted(Path("runs").iterdir()), "out=tables").returncode == 0
    methods = {row["method"]: row["runs"] for row in table("summary")}
    assert methods == {f"search=default search.destroy.size={size}": "2" for size in (4, 12)}


def test_fronts_are_compared_by_hypervolume_epsilon_and_attainment(cli):
    cli("pareto", SMALL, "-m", "objectives=[ttt,lst]", "search=default,pareto_alns", "seed=1,2", *QUICK, "out=sweep")
    done = cli("compare", "sweep", "out=tables")
    assert done.returncode == 0, done.stderr
    assert all(float(row["mean"]) > 0 and row["epsilon"] for row in table("instances"))
    assert list(Path("tables").glob("attainment*.svg"))
    cli("solve", SMALL, *QUICK, "out=plan")
    assert "either plans or fronts" in cli("compare", "sweep", "plan").stderr


def test_a_folder_without_runs_or_with_a_damaged_table_is_refused(cli):
    Path("sweep").mkdir()
    assert "expected the folder of a finished sweep" in cli("compare", "sweep").stderr
    Path("sweep/sweep.parquet").write_text("PAR1")
    done = cli("compare", "sweep")
    assert (done.returncode, "sweep.parquet" in done.stderr) == (2, True)
