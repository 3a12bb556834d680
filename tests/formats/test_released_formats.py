"""A sample of each released format, which every later release must open whole. Never edit the samples."""

import json
import shutil
import zipfile
from pathlib import Path

import optuna
import pyarrow.parquet as pq
import pytest
import yaml

import equiroute
from equiroute.experiments.bench import scaling_report
from equiroute.experiments.bench.rows import bench_table, stored_rows
from equiroute.experiments.remote.jobs_api import read_ticket
from equiroute.experiments.reporting.records import read_records
from equiroute.experiments.reporting.tracking import _flatten
from equiroute.experiments.storage.provenance import read_provenance
from equiroute.experiments.storage.tables import population_table, write_table
from tests.instances.days import EXAMPLES
from tests.instances.sheets import table_in

SAMPLES = Path(__file__).parent / "v1"
SMALL, INLINE = EXAMPLES / "small-01.json", ("cluster=inline", "tracking=none")


@pytest.mark.parametrize("prefix", ["", "rules-", "ties-", "rides-", "planner-", "days-", "teams-"])
@pytest.mark.parametrize("kind", ["instance", "plan"])
def test_a_stored_file_opens_whole(prefix, kind):
    name = f"{prefix}{kind}.json"
    read = equiroute.read if "instance" in name else equiroute.read_plan
    equiroute.write(read(SAMPLES / name), name)
    assert json.loads((SAMPLES / name).read_text()).items() <= json.loads(Path(name).read_text()).items()


def test_a_stored_plan_keeps_its_measures():
    plan = equiroute.read_plan(SAMPLES / "plan.json")
    verdict = equiroute.check(equiroute.read(SAMPLES / "instance.json"), plan)
    assert verdict.measures.items() >= plan.measures.items()
    assert [violation.visit for violation in verdict.violations] == [entry.visit for entry in plan.unserved] == ["v4"]


@pytest.mark.parametrize("prefix", ["rules", "ties", "rides", "days", "teams"])
def test_a_stored_plan_with_rules_and_costs_keeps_its_measures(prefix):
    plan = equiroute.read_plan(SAMPLES / f"{prefix}-plan.json")
    verdict = equiroute.check(equiroute.read(SAMPLES / f"{prefix}-instance.json"), plan)
    assert verdict.feasible
    assert verdict.measures.items() >= plan.measures.items()


def test_stored_sheets_and_a_plan_made_again_keep_their_measures():
    plan = equiroute.read_plan(SAMPLES / "planner-plan.json")
    for day in ("sheets", "planner-instance.json"):
        verdict = equiroute.check(equiroute.read(SAMPLES / day), plan)
        assert [(fault.rule, fault.visit) for fault in verdict.violations] == [("unserved", "V5")]
        assert verdict.measures["ttt"] == plan.measures["ttt"]


@pytest.mark.parametrize("name", ["rounds.csv", "rounds.xlsx"])
def test_stored_rounds_open_and_todays_have_their_columns(name):
    problem = equiroute.read(SAMPLES / "sheets")
    plan = equiroute.read_plan(SAMPLES / name, problem)
    assert [fault.visit for fault in equiroute.check(problem, plan).violations] == ["V5"]
    assert [stop.visit for stop in plan.routes[0].stops] == ["V2", "V1", "V3", "V4"]
    assert set(table_in(SAMPLES / "rounds.csv")[0]) <= set(equiroute.rounds(problem, plan).column_names)


def test_a_stored_solution_file_keeps_its_cost():
    problem = equiroute.read(SAMPLES / "rules-instance.json")
    verdict = equiroute.check(problem, equiroute.read_plan(SAMPLES / "solution.sol", problem))
    assert verdict.feasible
    assert verdict.measures["cost"] == 362.8


def test_todays_tables_and_settings_hold_all_that_the_stored_ones_do():
    equiroute.solve(equiroute.read(SAMPLES / "instance.json"), iterations=100, out="out")
    for name in ("history", "workers", "operators"):
        stored, todays = (pq.read_table(folder / f"{name}.parquet") for folder in (SAMPLES, Path("out")))
        assert stored.num_rows > 0
        assert stored.schema.metadata[b"format"] == todays.schema.metadata[b"format"] == f"equiroute-{name}/1".encode()
        assert set(stored.schema) <= set(todays.schema)
    stored, todays = (
        dict(_flatten(yaml.safe_load((folder / "settings.yaml").read_text()))) for folder in (SAMPLES, Path("out"))
    )
    assert set(stored) <= set(todays)


def test_a_stored_benchmark_can_be_continued():
    path = SAMPLES / "bench-trials.parquet"
    assert bench_table(stored_rows(path)).select(pq.read_schema(path).names).equals(pq.read_table(path))


@pytest.mark.parametrize("name", ["bench.parquet", "bench-trials.parquet"])
def test_todays_benchmark_table_holds_all_that_the_stored_one_does(name):
    stored, todays = pq.read_table(SAMPLES / name), bench_table([])
    assert stored.num_rows > 0
    assert stored.schema.metadata[b"format"] == todays.schema.metadata[b"format"] == b"equiroute-bench/1"
    assert set(stored.schema) <= set(todays.schema)


def assert_holds_all_of(stored_path, todays_path):
    stored, todays = pq.read_table(stored_path), pq.read_table(todays_path)
    assert stored.num_rows > 0
    name = f"equiroute-{stored_path.stem}/1".encode()
    assert stored.schema.metadata[b"format"] == todays.schema.metadata[b"format"] == name
    assert set(stored.schema) <= set(todays.schema)


def test_todays_tables_of_a_population_and_of_scaling_hold_all_that_the_stored_ones_do():
    write_table(population_table([]), Path("population.parquet"))
    scaling_report.write([], "none", Path())
    for name in ("population.parquet", "scaling.parquet"):
        assert_holds_all_of(SAMPLES.with_name("v1-additions") / name, name)


def test_a_stored_front_serves_as_a_reference():
    options = {"iterations": 500, "out": "out", "overrides": [f"reference={SAMPLES}"]}
    equiroute.pareto(equiroute.read(SMALL), ["ttt", "ttw"], **options)
    for name in ("front.parquet", "indicators.parquet"):
        assert_holds_all_of(SAMPLES / name, Path("out", name))


def test_todays_bounds_and_sweeps_hold_all_that_the_stored_ones_do(cli):
    equiroute.solve(equiroute.read(SAMPLES / "rules-instance.json"), iterations=200, search="mathalns", out="out")
    assert_holds_all_of(SAMPLES / "bounds.parquet", "out/bounds.parquet")
    cli("solve", SMALL, "-m", "seed=1,2", "budget.iterations=200", *INLINE, "out=sweep")
    assert_holds_all_of(SAMPLES / "sweep.parquet", "sweep/sweep.parquet")


def test_a_stored_study_keeps_its_solves(cli):
    shutil.copytree(SAMPLES / "study", "out")
    measures = ["stakeholders.provider=[ttt,tlv]", "stakeholders.nurses=[ttw]", "stakeholders.patients=[lst]"]
    measures += ["measures=[ttt,ttw,lst]", "objectives=[ttw]", "staff=[0,1]"]
    studies = "study=[selection,priority,correlation,staff]"
    assert cli("study", SMALL, studies, *measures, "budget.iterations=400", *INLINE, "out=out").returncode == 0
    for stored in (SAMPLES / "study").iterdir():
        assert_holds_all_of(stored, Path("out", stored.name))
    todays = pq.read_table("out/solves.parquet").to_pylist()
    for row, same in zip(pq.read_table(SAMPLES / "study/solves.parquet").to_pylist(), todays, strict=False):
        assert row.items() <= same.items()


def test_todays_tied_studies_hold_all_that_the_stored_ones_do(cli):
    shutil.copytree(SAMPLES / "tied-study", "out")
    day = SAMPLES / "ties-instance.json"
    assert cli("study", day, "study=[sync,places]", "budget.iterations=300", *INLINE, "out=out").returncode == 0
    for stored in (SAMPLES / "tied-study").iterdir():
        assert_holds_all_of(stored, Path("out", stored.name))


def test_todays_studies_and_simulations_of_several_days_hold_all_that_the_stored_ones_do(cli):
    quick = ("budget.iterations=50", *INLINE)
    cli("study", EXAMPLES / "periodic.json", "study=[policies,strategies]", *quick, "out=out")
    cli("study", EXAMPLES / "teams.json", "study=[teams,contracts]", *quick, "out=out")
    cli("simulate", EXAMPLES / "patients.json", "policy=myopic", *quick, "out=out")
    for stored in (SAMPLES / "days-tables").iterdir():
        assert_holds_all_of(stored, Path("out", stored.name))


def test_a_stored_evening_is_followed_by_the_next(cli):
    done = cli(
        "decide", SAMPLES / "days-instance.json", f"start={SAMPLES / 'days-plan.json'}", "cluster=inline", "scenarios=2"
    )
    assert (done.returncode, "Day 5 is fixed" in done.stdout) == (0, True)


@pytest.mark.parametrize("name", ["days-run", "teams-run"])
def test_a_stored_checkpoint_of_several_days_goes_on(name):
    shutil.copytree(SAMPLES / name, "out")
    with zipfile.ZipFile("out/checkpoint.zip") as checkpoint:
        history = json.loads(checkpoint.read("run.json"))["history"]
    assert equiroute.resume("out").objectives["cost"] <= history[-1]["cost"] + 1e-3


def test_a_checkpoint_of_another_release_goes_on_from_its_plans():
    shutil.copytree(SAMPLES / "run", "out")
    with zipfile.ZipFile("out/checkpoint.zip") as checkpoint:
        history = json.loads(checkpoint.read("run.json"))["history"]
    result = equiroute.resume("out")
    assert result.history.select(list(history[0])).to_pylist()[: len(history)] == history
    assert result.workers["iterations"].to_pylist() == [30_000, 30_000]
    for name in ("ttt", "lst"):
        assert min(result.front.table[name].to_pylist()) <= min(row[name] for row in history if not row["unserved"])


def test_a_stored_sweep_is_resumed(cli):
    shutil.copytree(SAMPLES / "sweep", "out")
    assert cli("resume", "out").returncode == 0
    assert pq.read_table("out/sweep.parquet")["seed"].to_pylist() == [1, 2]


def test_stored_records_and_tickets_open_whole():
    records, ticket = read_records(SAMPLES / "mlflow-unsent-sample.json"), read_ticket(SAMPLES)
    for name, read in (("mlflow-unsent-sample.json", vars(records)), ("ray-job.json", ticket._asdict())):
        stored = json.loads((SAMPLES / name).read_text())
        assert stored.pop("format").endswith("/1")
        assert stored.items() <= json.loads(json.dumps(read)).items()


ADDITIONS = SAMPLES.with_name("v1-additions")


def test_a_stored_run_with_provenance_and_a_trace_is_repeated_and_compared(cli):
    assert read_provenance(ADDITIONS / "traced").instance == "small-01"
    done = cli("rerun", ADDITIONS / "traced", SMALL, "out=out")
    assert (done.returncode, "The instance differs" in done.stdout) == (0, False)
    for name in ("history.parquet", "trace.parquet"):
        assert_holds_all_of(ADDITIONS / "traced" / name, Path("out", name))
    assert equiroute.compare(ADDITIONS / "traced")["summary"]["valid"].to_pylist() == [1]


def test_a_stored_checkpoint_with_a_packed_history_goes_on():
    shutil.copytree(ADDITIONS / "run", "out")
    stored = pq.read_table("out/history.parquet").to_pylist()
    history = equiroute.resume("out").history.select(list(stored[0])).to_pylist()
    assert history[: len(stored)] == stored


def test_a_stored_checkpoint_keeps_its_lower_bounds():
    shutil.copytree(ADDITIONS / "proof", "out")
    stored = pq.read_table("out/bounds.parquet")["bound"].to_pylist()
    resumed = equiroute.resume("out").bounds["bound"].to_pylist()
    assert 0 < stored[0] <= resumed[0]
    assert_holds_all_of(ADDITIONS / "proof" / "bounds.parquet", "out/bounds.parquet")


def test_a_stored_instance_keeps_its_windows_by_place_and_its_single_depots():
    problem = equiroute.read(ADDITIONS / "places-instance.json")
    assert (problem.visits[0].place_windows, problem.clients[0].one_depot) == ({"gym": (480, 600)}, True)


def test_stored_records_keep_their_times():
    path = ADDITIONS / "mlflow-unsent-sample.json"
    stored = json.loads(path.read_text())
    assert stored.pop("format") == "equiroute-records/1"
    assert stored["started"] <= stored["ended"]
    assert stored.items() <= json.loads(json.dumps(vars(read_records(path)))).items()


def test_a_stored_tuning_opens_and_its_preset_loads(cli):
    shutil.copytree(ADDITIONS / "tuning", "stored")
    assert equiroute.solve(equiroute.read(SMALL), search="tuned", config_dir="stored", iterations=200).feasible
    study = optuna.load_study(study_name="equiroute", storage="sqlite:///stored/optuna.db")
    assert (len(study.trials), study.user_attrs["key"].split()[0]) == (3, "equiroute-tuning/1")
    settings = ["space.search.destroy.size=range(3,20)", "budget.iterations=100", "trials=3", *INLINE, "out=out"]
    assert cli("tune", SMALL, EXAMPLES / "deliveries.json", *settings).returncode == 0
    for name in ("trials.parquet", "test.parquet"):
        assert_holds_all_of(ADDITIONS / "tuning" / name, Path("out", name))
