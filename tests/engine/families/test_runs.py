"""Each family through the commands."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import equiroute
from equiroute.compose import default_search, load_settings
from equiroute.conf.settings import SCHEMAS
from equiroute.experiments.run.job import prepare
from equiroute.problems.catalogue import adapter
from tests.engine.families.test_checkers import CASES, changed
from tests.engine.families.test_optima import DATA
from tests.experiments.storage.test_resume import interrupted, plans_in, quick_barriers  # noqa: F401
from tests.instances.cases import case
from tests.instances.days import EXAMPLES, ROOT, needs_reference_data
from tests.instances.family_days import instance_of
from tests.search_paths import path_of

NAMES = ("lockers", "attended", "echelons", "swaps")
INLINE = ("cluster=inline", "tracking=none", "workers=2")
QUICK = (*INLINE, "budget.iterations=600")
SAMPLES = ROOT / "tests" / "formats" / "v1" / "families"


def example(name):
    return EXAMPLES / f"{name}.json"


@pytest.mark.parametrize("name", [*NAMES, "truck"])
def test_an_example_is_solved_checked_and_reported(cli, name):
    assert cli("solve", example(name), *QUICK, "report=false", "out=out").returncode == 0
    answer, plan = (
        json.loads(cli("check", example(name), "out/plan.json", "json=true").stdout),
        equiroute.read_plan("out/plan.json"),
    )
    assert (answer["feasible"], answer["objectives"], answer["notes"]) == (True, plan.objectives, [])
    equiroute.write(plan, "again.json")
    assert Path("again.json").read_text() == Path("out/plan.json").read_text()
    assert cli("report", example(name), "out").returncode == 0
    assert '"has_views":true' in Path("out/report.html").read_text()


@pytest.mark.parametrize("name", [*NAMES, "truck"])
def test_the_released_formats_still_open(name):
    problem, plan = equiroute.read(SAMPLES / f"{name}.json"), equiroute.read_plan(SAMPLES / f"{name}-plan.json")
    verdict = equiroute.check(problem, plan)
    assert verdict.feasible
    assert plan.measures.items() <= verdict.measures.items()
    assert adapter(instance_of(adapter(problem).document())).document() == adapter(problem).document()


@pytest.mark.parametrize("name", NAMES)
def test_the_released_checkpoints_still_resume(cli, name):
    shutil.copytree(SAMPLES / f"{name}-run", "out")
    before = equiroute.read_plan("out/plan.json").objectives
    assert cli("resume", "out").returncode == 0
    assert list(equiroute.read_plan("out/plan.json").objectives.values()) <= list(before.values())


@pytest.mark.parametrize("name", [case(name, is_quick=name == "echelons") for name in NAMES])
def test_a_resumed_run_ends_as_if_it_had_never_stopped(cli, name):
    settings = [
        "budget.iterations=3000",
        "search.exchange.iterations=200",
        *["options.loading=strict"] * (name == "echelons"),
    ]
    interrupted(example(name), *settings, after=2_000)
    assert (
        cli("resume", "out").returncode
        == cli("solve", example(name), *INLINE, *settings, "report=false", "out=calm").returncode
        == 0
    )
    assert plans_in("out") == plans_in("calm")


@pytest.mark.parametrize(("name", "command"), [("lockers", "pareto"), ("attended", "solve"), ("swaps", "solve")])
def test_a_worker_that_is_rebuilt_from_snapshots_takes_the_same_path(name, command):
    lines = [*INLINE, "budget.iterations=900", "search.exchange.iterations=300"]
    settings = load_settings(
        command, SCHEMAS[command], lines + ["objectives=[van_co2,customer_co2]"] * (command == "pareto")
    )
    job = prepare(equiroute.read(example(name)), settings, default_search())
    assert path_of(job, rebuilds=True) == path_of(job, rebuilds=False)


@pytest.mark.parametrize(
    ("name", "objectives"),
    [
        ("lockers", ["van_co2", "customer_co2"]),
        ("attended", ["working_time", "penalty"]),
        ("swaps", ["cost", "time_cost"]),
    ],
)
def test_a_front_trades_two_objectives(name, objectives):
    problem = equiroute.read(example(name))
    plans = equiroute.pareto(problem, objectives, iterations=3_000).front.plans
    assert len(plans) > 1
    assert all(equiroute.check(problem, plan).measures == plan.measures for plan in plans)


def test_limits_tolerances_and_weighted_sums_apply():
    problem, given = equiroute.read(example("attended")), {"iterations": 4_000, "workers": 1}
    free = equiroute.solve(problem, ["working_time"], **given).plan.measures
    limited = equiroute.solve(problem, ["working_time"], limits={"penalty": 0.8 * free["penalty"]}, **given).plan
    assert limited.feasible
    assert limited.measures["penalty"] <= 0.8 * free["penalty"]
    tolerant = equiroute.solve(
        problem, ["working_time", "penalty"], tolerance={"working_time": "10%"}, **given
    ).objectives
    assert tolerant["penalty"] < free["penalty"]
    assert tolerant["working_time"] <= 1.1 * free["working_time"] + 1e-6
    summed = equiroute.solve(problem, ["working_time + 9*penalty"], **given).plan
    assert summed.objectives["working_time+9*penalty"] < free["working_time"] + 9 * free["penalty"]
    assert not equiroute.check(problem, summed, limits={"penalty": 0}).feasible


@pytest.mark.parametrize(
    "group", ["search/accept=late", "search/accept=stepwise", "search/schedule=epochs", "search/weights=adaptive"]
)
def test_the_loops_own_settings_apply(group):
    result = equiroute.solve(equiroute.read(example("lockers")), iterations=2_000, overrides=[group, "moves.cross=0"])
    assert result.history["co2"][-1].as_py() < result.history["co2"][0].as_py()
    assert set(result.operators["operator"].to_pylist()) == {"strings", "open", "close", "swap", "greedy"}


@pytest.mark.parametrize(
    ("name", "line", "message"),
    [
        ("lockers", "objectives=[ttt]", "unknown measure 'ttt'"),
        ("lockers", "limits.co3=1", "did you mean 'co2'"),
        ("lockers", "search=bonomi", "its operators are for routing"),
        ("attended", "search=gandra_swaps", "it needs moves that change transfers or satellites"),
        ("lockers", "moves.opne=1", "unknown move 'opne'; did you mean 'open'"),
        ("lockers", "moves.open=-1", "moves.open: must be at least 0"),
        ("lockers", "options.loading=lazy", "unknown option 'loading'; there are none"),
        ("lockers", "rounding=ceil", "rounding: it does not apply"),
        ("attended", "now=10", "now: it does not apply"),
        ("echelons", "options.loading=never", "options.loading: unknown value 'never'"),
        ("swaps", "options.transfers=perhaps", "options.transfers: expected true or false"),
        ("swaps", "options=1", "expected options.NAME=VALUE"),
        ("small-01", "options.transfers=false", "a routing problem has none"),
    ],
)
def test_a_setting_that_does_not_suit_the_family_is_refused(cli, name, line, message):
    done = cli("solve", example(name), *QUICK, line)
    assert done.returncode == 2
    assert message in done.stderr


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("lockers", {"customers": []}),
        ("lockers", {"lockers": []}),
        ("lockers", {"van_emission": 0, "car_emission": 0}),
        ("attended", {"clients": []}),
        ("attended", {"penalty_factor": 0, "capacity": None}),
        ("plain", {"customers": []}),
        ("plain", {"trucks": {}, "vans": {}, "customers.0.demand": 0}),
        ("loading", {"customers": []}),
        ("truck", {"machines": []}),
        ("swaps", {"requests": []}),
        ("swaps", {"bodies": [], "vessels": []}),
        ("swaps", {"attach_time": 0, "detach_time": 0, "container_time": 0, "outsourcing_cost": None}),
    ],
)
def test_degenerate_problems_are_planned(name, changes):
    problem = instance_of(changed(CASES[name][0], changes))
    result = equiroute.solve(problem, list(problem.MEASURES), iterations=1_000, out="out")
    assert result.feasible


@pytest.mark.parametrize("kind", NAMES)
def test_a_seed_gives_one_problem_which_has_a_plan(cli, kind):
    texts = [cli("generate", f"kind={kind}", "size=small", f"seed={seed}").stdout for seed in (1, 1, 2)]
    assert texts[0] == texts[1] != texts[2]
    assert equiroute.solve(instance_of(json.loads(texts[0])), iterations=500).feasible


def test_the_generators_refuse_what_they_cannot_make(cli):
    assert "applies to kind=lockers" in cli("generate", "kind=swaps", "lockers=3").stderr
    assert "give more vehicles" in cli("generate", "kind=attended", "visits=200", "vehicles=1").stderr


def rows_of(name):
    return pq.read_table(f"out/{name}.parquet").to_pylist()


def test_the_locker_study_tells_vans_and_customers_apart(cli):
    assert cli("study", example("lockers"), "reach=[2,5]", *QUICK, "out=out").returncode == 0
    rows = {(row["objective"], row["max_distance"], row["green_distance"]): row for row in rows_of("lockers")}
    assert len(rows) == 6 + 2
    assert rows["co2", 5, 0]["co2"] <= rows["co2", 2, 0]["co2"] <= rows["co2", 0, 0]["co2"]
    assert all(row["co2"] == pytest.approx(row["van_co2"] + row["customer_co2"]) for row in rows.values())
    assert (
        rows["co2", 0, 0]["change_percent"],
        rows["co2", 0, 0]["home_percent"],
        rows["co2", 5, 5]["customer_co2"],
    ) == (0, 100, 0)
    assert rows["co2", 5, 5]["change_percent"] < -20 < 20 < rows["van_co2", 5, 0]["over_optimum_percent"]
    assert "8 solves, of which 8 are done" in cli("study", example("lockers"), "reach=[2,5]", *QUICK, "out=out").stderr


def test_the_priority_study_buys_hits_with_time(cli):
    assert cli("study", example("attended"), *QUICK, "out=out").returncode == 0
    rows = {row["first"]: row for row in rows_of("hit_rates") if row["penalty_factor"] == 1}
    assert rows["working_time"]["hit_percent"] < rows["penalty"]["hit_percent"] <= rows["penalty"]["best_slot_percent"]
    assert rows["cost"]["change_percent"] == 0 < rows["penalty"]["change_percent"]


def test_the_studies_of_options_solve_each_variant(cli):
    for name, study, count in (("echelons", "loading", 4), ("swaps", "transfers", 2)):
        assert cli("study", example(name), *QUICK, "out=out").returncode == 0
        gaps = [row["gap_percent"] for row in rows_of(study)]
        assert (len(gaps), min(gaps), gaps[-1] > 0) == (count, 0, True)
    assert "try study=transfers" in cli("study", example("swaps"), "study=priority", *QUICK).stderr


def test_a_sweep_varies_an_option(cli):
    assert cli("solve", example("swaps"), "-m", "options.transfers=true,false", *QUICK, "out=out").returncode == 0
    assert [row["attaches"] > 0 for row in rows_of("sweep")] == [True, False]


@needs_reference_data
def test_a_benchmark_runs_without_transfers_where_its_values_do(cli):
    assert (
        cli("bench", DATA / "vsbr", "instances=[I_10_2.txt]", *INLINE, "budget.iterations=5000", "out=out").returncode
        == 0
    )
    assert [(row["value"], row["gap_percent"]) for row in rows_of("bench")] == [(1802, 0)]


@needs_reference_data
@pytest.mark.parametrize(
    ("folder", "count"), [("2elrp-prodhon", 30), ("2elrp-nguyen", 24), ("2elrp-sterle", 62), ("vsbr", 70)]
)
def test_every_public_file_is_read_and_can_be_converted(folder, count):
    files = [path for path in (DATA / folder).rglob("*") if path.is_file() and path.suffix not in (".md", ".csv")]
    documents = [adapter(equiroute.read(file)).document() for file in files]
    assert len(documents) == count
    assert all(adapter(instance_of(document)).document() == document for document in documents[::7])


PUBLIC = {
    "prodhon": "2\n1\n\n0 0\n3 4\n\n3 5\n4 5\n\n70\n210\n\n140\n\n17\n18\n\n900\n\n10\n50\n\n0\n",
    "nguyen": "1 2\r\n750 100\r\n50 10\r\n0 0\r\n3 4 369 900\r\n3 5 17\r\n4 5 0\r\n",
    "sterle": "2 1 1 200 800 0 0 0\n0 9 0 1\n1 3 5 17\n2 4 5 18\n3 3 4 65 374\n4 0 0 100 374\n",
    "vsbr": "##Problem_info\nspeed(meters/minute): 333\ncoupling_time: 15\ndecoupling_time: 15\nbody_capacity: 100\n"
    "max_bodies: 4\ntotal_number_of_nodes: 2\ntotal_number_of_vessels: 1\ntotal_number_of_bodies: 1\n"
    "total_number_of_requests: 1\nunscheduled_cost_coefficient: 10000\nservice_time: 2\n##Nodes [id flag]\n0 1\n1 -2\n"
    "##Vessel [id]\n0 1 67\n##Bodies\n0 -1 1\n##Requests\n0 -1 -1 -1 0 10 900 14 0\n"
    "#Distance_Matrix\n0\t3500\t\n3500\t0\t\n",
}


@pytest.mark.parametrize(
    ("name", "cost"),
    [("prodhon", 2000 + 342 + 960), ("nguyen", 200 + 35 + 960), ("sterle", 10 + 2 + 2**0.5 + 165), ("vsbr", 11)],
)
def test_a_public_file_has_its_sets_costs_and_is_refused_when_cut_or_spoilt(name, cost):
    text = PUBLIC[name]
    Path("file").write_text(text, newline="")
    assert equiroute.solve(equiroute.read("file"), iterations=3_000).objectives["cost"] == pytest.approx(cost)
    for spoilt in (text[: text.rstrip().rindex("\n")], text + "1\n", text.replace("17", "x").replace("14 0", "14 x")):
        Path("file").write_text(spoilt, newline="")
        with pytest.raises(equiroute.InputError, match=r"^file: (line \d+|the (file ends|section))"):
            equiroute.read("file")


def test_a_routing_file_that_mentions_a_format_is_still_read():
    request = {"vehicles": [{"id": 1, "start_index": 0}], "jobs": [{"id": 1, "location_index": 0}]}
    request |= {"matrices": {"car": {"durations": [[0]]}}, "options": {"format": "mine/1"}}
    assert instance_of(request) is None


def test_a_family_is_loaded_only_when_it_is_used():
    script = "import sys, equiroute; equiroute.solve(equiroute.read(sys.argv[1]), iterations=9); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, example("lockers")], text=True).split()
    assert [name for name in NAMES if f"equiroute.engine.families.{name}.kernels" in loaded] == ["lockers"]


@pytest.mark.parametrize(("name", "routing_move"), [("swaps", "trip"), ("echelons", "cross")])
def test_an_iterated_local_search_makes_only_secondary_moves_and_gains(name, routing_move):
    problem = equiroute.read(example(name))
    first = equiroute.solve(problem, iterations=1, workers=1, overrides=["search.accept.rule=improving"])
    result = equiroute.solve(problem, search=f"gandra_{name}", iterations=100, workers=1)
    best = equiroute.solve(problem, iterations=20_000, workers=1)
    used = {row["operator"] for row in result.operators.to_pylist() if row["role"] == "destroy" and row["calls"]}
    assert used
    assert used.isdisjoint(["strings", routing_move])
    assert result.objectives["cost"] <= min(first.objectives["cost"], 1.05 * best.objectives["cost"])
