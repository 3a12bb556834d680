"""A sample of each released format, which every later release must open whole. Never edit the samples."""

import json
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import yaml

import equiroute
from equiroute.experiments.bench.rows import bench_table, stored_rows
from equiroute.experiments.tracking import _flatten

SAMPLES = Path(__file__).parent / "v1"


@pytest.mark.parametrize("name", ["instance.json", "plan.json", "rules-instance.json", "rules-plan.json"])
def test_a_stored_file_opens_whole(name):
    read = equiroute.read if "instance" in name else equiroute.read_plan
    equiroute.write(read(SAMPLES / name), name)
    assert json.loads((SAMPLES / name).read_text()).items() <= json.loads(Path(name).read_text()).items()


def test_a_stored_plan_keeps_its_measures():
    plan = equiroute.read_plan(SAMPLES / "plan.json")
    verdict = equiroute.check(equiroute.read(SAMPLES / "instance.json"), plan)
    assert verdict.measures == plan.measures
    assert [violation.visit for violation in verdict.violations] == [entry.visit for entry in plan.unserved] == ["v4"]


def test_a_stored_plan_with_rules_and_costs_keeps_its_measures():
    plan = equiroute.read_plan(SAMPLES / "rules-plan.json")
    verdict = equiroute.check(equiroute.read(SAMPLES / "rules-instance.json"), plan)
    assert verdict.feasible
    assert verdict.measures == plan.measures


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
