import signal
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from equiroute import InputError
from equiroute.experiments.bench.processes import SolverError, run_module
from equiroute.experiments.bench.references import DEFAULT_MEASURE, Reference, read_references
from equiroute.experiments.bench.rows import Row, bench_table, stored_rows
from equiroute.experiments.bench.scaling import MODES, effective_speed_up, figures
from equiroute.experiments.bench.summary import head_to_head, instances, summary
from equiroute.experiments.storage.tables import write_table
from tests.instances.days import by_hand
from tests.instances.public_files import CVRP, CVRP_OPTIMUM, SOLOMON, SOLOMON_OPTIMUM, saved

HEADER = "instance,ordering,first,second,third\n"
QUICK = ("cluster=inline", "tracking=none", "out=out")


@pytest.fixture
def folder():
    Path("set/timed").mkdir(parents=True)
    saved(CVRP, "set/box.vrp")
    saved(SOLOMON, "set/timed/box.txt")
    rows = f"box,distance_nint,{CVRP_OPTIMUM * 0.8}\ntimed/box,distance_trunc1,{SOLOMON_OPTIMUM}\n"
    return saved(f"instance,objective,value\n{rows}", "set/bks.csv").parent


def _row(solver, value, feasible=True, instance="a", seed=1):
    return Row(instance, "set", solver, ("ttt",), feasible, (value,), (10,), seed, trial=f"{solver}{instance}{seed}")


def test_bench_compares_checked_plans_with_the_references(cli, save):
    """By hand: one nurse travels 60 and ends at 95; two end at 60 and travel 80."""
    save(by_hand(), "tiny-1.json")
    Path("bks.csv").write_text(HEADER + "tiny-1,ttt-tlv,50,95,\ntiny-1,tlv-ttt,60,80,\n")
    quick = ("cluster=inline", "tracking=none", "budget.iterations=3000", "startup=false")
    done = cli("bench", ".", "against=[bonomi]", "out=out", *quick)
    assert done.returncode == 0, done.stderr
    lines = [line.split() for line in done.stdout.splitlines()]
    assert ["tiny", "equiroute", "1/2", "+20.00%", "+0.00%"] in [line[:5] for line in lines]
    assert ["tiny", "bonomi", "0", "2", "0"] in lines
    assert pq.read_table("out/bench.parquet")["value"].to_pylist() == [60, 95, 60, 80] * 2
    assert "name: bonomi" in Path("out/bonomi/tiny-1/settings.yaml").read_text()


def test_scaling_compares_cooperating_and_independent_workers_with_one_on_their_whole_budget(cli, folder):
    done = cli("bench", folder, "instances=[box]", "scaling=[3,1]", "budget.iterations=200", "jobs=2", *QUICK)
    assert done.returncode == 0, done.stderr
    lines = [line.split()[:3] for line in done.stdout.splitlines()]
    assert [line[1] for line in lines if line[:1] == ["3"] and line[2].endswith("%")] == list(MODES)
    iterations = {
        path.parts[1]: pq.read_table(path)["iterations"].to_pylist() for path in Path("out").rglob("workers.parquet")
    }
    assert iterations == {"single-1": [200], "single-3": [600], "cooperating-3": [200] * 3, "independent-3": [200] * 3}
    assert "enabled: false" in Path("out/independent-3/box/settings.yaml").read_text()
    assert min(pq.read_table("out/scaling.parquet")["cpu_seconds"].to_pylist()) > 0
    assert "effective speed-up" in Path("out/scaling.html").read_text()
    assert "setting scaling" in cli("bench", folder, "scaling=[2]", "workers=2", *QUICK).stderr


def test_the_speed_up_is_the_budget_that_one_worker_needs_for_the_same_gap():
    """One worker halves its gap with four times the budget."""
    values = {"single-1": (18, 18), "single-4": (14, 14), "cooperating-4": (11, 13), "independent-4": (18, 18)}
    rows = [_row(solver, value, seed=seed) for solver, both in values.items() for seed, value in enumerate(both)]
    found = {each.mode: each for each in figures(rows, [1, 4]) if each.workers == 4}
    assert [found[mode].speed_up for mode in MODES] == pytest.approx([16, 1, 4])
    assert (found["cooperating"].gap_percent, found["cooperating"].deviation) == pytest.approx((20, 200**0.5))
    assert effective_speed_up(1, {1: 2, 4: 3}) is effective_speed_up(0, {1: 2, 4: 1}) is None


def test_peers_run_beside_us_and_all_is_in_mlflow(cli, folder):
    done = cli(
        "bench",
        folder,
        "instances=[timed/*]",
        "against=[pyvrp]",
        "budget.seconds=0.2",
        "cluster=inline",
        "out=out",
        "jobs=2",
    )
    assert done.returncode == 0, done.stderr
    assert ["timed", "timed/box", "+0.00%", "+0.00%"] in [line.split() for line in done.stdout.splitlines()]
    assert pq.read_table("out/equiroute/timed/box/workers.parquet").num_rows == 1
    assert cli("check", "set/timed/box.txt", "out/pyvrp/timed/box/plan.json").returncode == 0
    with closing(sqlite3.connect("mlflow.db")) as store:
        runs = store.execute("select name, status from runs").fetchall()
        metrics = dict(store.execute("select key, value from metrics"))
    assert sorted(runs) == [
        (name, "FINISHED") for name in ("bench set", "box search=default seed=1", "timed/box (pyvrp)")
    ]
    assert metrics["timed/pyvrp/mean_gap_percent"] == metrics["final/gap_percent"] == 0


def test_a_stopped_benchmark_resumes_and_other_settings_start_anew(cli, program, folder):
    arguments = ("bench", folder, "seeds=[1,2]", "budget.iterations=2000", "jobs=2", *QUICK)
    with subprocess.Popen([*program, *map(str, arguments)], stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "seed" in line)
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 1
    kept = pq.read_table("out/bench.parquet").to_pylist()
    assert 0 < len(kept) < 4

    done = cli(*arguments)
    assert f"{len(kept)} of 4 trials are done" in done.stderr
    rows = pq.read_table("out/bench.parquet").to_pylist()
    assert all(row in rows for row in kept)
    assert [(row["set"], row["seed"], row["gap_percent"]) for row in rows] == [
        *(("set", seed, 25) for seed in (1, 2)),
        *(("timed", seed, 0) for seed in (1, 2)),
    ]

    assert "Resuming" not in cli(*arguments, "instances=[timed/*]", "seeds=[1]", "rounding=none").stderr
    assert pq.read_table("out/earlier/bench.parquet").to_pylist() == rows


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["against=[pyvrp]", "budget.iterations=5"], "pyvrp needs budget.seconds"),
        (["against=[vroom]"], "unknown value 'vroom'"),
        (["reference=time"], "unknown objective 'time'"),
        (["instances=[gone]"], "gone: bks.csv lists it, but there is no such"),
        (["instances=[day]", "against=[ortools]"], "ortools cannot be run on the objectives [ttw]"),
    ],
)
def test_a_benchmark_that_cannot_run_is_refused_before_it_starts(cli, folder, save, arguments, message):
    save(by_hand(), "set/day.json")
    saved((folder / "bks.csv").read_text() + "gone,x,1\nday,max_workload,1\n", "set/bks.csv")
    done = cli("bench", folder, *arguments, *QUICK)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
    assert not Path("out").exists()


def test_a_solver_that_hangs_is_ended():
    with pytest.raises(SolverError, match="still running"):
        run_module("timeit", ["-n1", "import time; time.sleep(600)"], timeout=0.1)


def test_the_summary_has_mean_median_and_worst_gap():
    rows = [
        _row("us", value, instance=name, seed=seed) for name, seed, value in (("a", 1, 10), ("a", 2, 11), ("b", 1, 18))
    ]
    assert [summary(rows)[0][f"{kind} gap"] for kind in ("mean", "median", "worst")] == [
        "+30.00%",
        "+10.00%",
        "+80.00%",
    ]
    assert [line["us"] for line in instances(rows)] == ["+5.00%", "+80.00%"]


def test_an_invalid_plan_neither_matches_nor_wins_and_is_stored_so():
    rows = [_row("us", 1, feasible=False), _row("them", 20)]
    lines = [(line["matched or beaten"], line["mean gap"], line["valid"]) for line in summary(rows)]
    assert lines == [("0/1", "+inf%", "0/1"), ("0/1", "+100.00%", "1/1")]
    assert head_to_head(rows, "us")[0]["worse"] == "1"
    write_table(bench_table(rows), Path("bench.parquet"))
    assert stored_rows(Path("bench.parquet")) == rows
    assert stored_rows(saved("damaged", "bench.parquet")) is None


def test_of_several_objectives_the_first_counts_unless_another_is_named():
    fleet = "vehicles_then_distance_unrounded"
    saved(f"instance,objective,value,source\na,distance_trunc1,5,\na,{fleet},6,a list; 3 vehicles\n", "bks.csv")
    assert read_references(Path(), ["*"]) == {
        "a": Reference({(DEFAULT_MEASURE,): (5,)}, False, objective="distance_trunc1")
    }
    assert read_references(Path(), ["*"], fleet) == {
        "a": Reference({("vehicles", DEFAULT_MEASURE): (3, 6)}, False, "none", objective=fleet)
    }


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,ttt,x,,", "line 2: column 'first': expected a number"),
        ("a,ttt,1", "line 2: has 3 cells"),
        ("a,tt,1,,", "line 2: unknown measure 'tt'"),
        ("a,ttt,1,,\na,tlv,1,,", "line 3: the rows of 'a' must be different orderings"),
        ("../a,ttt,1,,", "line 2: '../a' is not the name of a file"),
        ("b,ttt,1,,", "unknown instance 'a' .valid: b."),
    ],
)
def test_a_faulty_reference_file_is_refused(rows, message):
    Path("bks.csv").write_text(HEADER + rows)
    with pytest.raises(InputError, match=message):
        read_references(Path(), ["a"])


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_spreadsheets_delimiter_is_recognised(delimiter):
    Path("bks.csv").write_text((HEADER + "a,ttt-tlv,1.5,2,").replace(",", delimiter))
    assert read_references(Path(), ["*"])["a"].vectors == {("ttt", "tlv"): (1.5, 2)}
