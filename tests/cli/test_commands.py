import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import yaml

import equiroute
from equiroute.experiments.run.runtime import Runtime
from equiroute.problems.model.measures import CARE_MEASURES, MEASURES
from tests.instances.days import EXAMPLES, by_hand

SMALL = EXAMPLES / "small-01.json"
QUICK = ("cluster=inline", "tracking=none", "budget.iterations=3000")


@pytest.fixture
def no_cluster(monkeypatch):
    monkeypatch.setattr(Runtime, "cluster", lambda *_: pytest.fail("bad input must be refused before Ray starts"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["objectives=[tlv,ttv]"], "objectives: unknown measure 'ttv'; did you mean 'tt"),
        (["objectives=[max_worklod]"], "did you mean 'max_workload'?"),
        (["objectives=[ttw,max_workload]"], "'ttw' is named twice"),
        (["objectives=[]"], "at least one measure"),
        (["objectives=[[tlv]]"], "setting objectives"),
        (["objectives=[1,null]"], "setting objectives"),
        (["objectives=tlv,ttw"], "several values need -m"),
        (["objectives=[tlv,", "ttw]"], "unexpected argument"),
        (["objectives=[tlv"], "cannot be read"),
        ([f"objectives=[{','.join(CARE_MEASURES)}]", "orderings=all"], "479,001,600 orderings"),
        (["budget.secnds=5"], "unknown key 'budget.secnds'; did you mean 'budget.seconds'?"),
        (["seconds=5"], "did you mean 'budget.seconds'?"),
        (["budget=5"], "unknown key 'budget'"),
        (["+bugdet.seconds=5"], "did you mean 'budget.seconds'?"),
        (["budget.seconds=-1"], "budget.seconds: must be a number above 0"),
        (["budget.seconds=nan"], "budget.seconds: must be a number above 0"),
        (["budget.seconds=inf"], "budget.seconds: must be at most"),
        (["budget.seconds=soon"], "setting budget.seconds"),
        (["workers=0"], "workers: must be at least 1"),
        (["workers=1.5"], "setting workers"),
        (["seed=null"], "setting seed"),
        (["seed=${oc.env:HOME}"], "interpolation"),
        (["orderings=al"], "did you mean 'all'?"),
        (["search=bonomy"], "setting search: unknown option 'bonomy'; did you mean 'bonomi'?"),
        (["search/accept=anealing"], "did you mean 'annealing'?"),
        (["search.destroy.operators.string=2"], "did you mean 'strings'?"),
        (["search=bonomi", "search.repair.operators.sorted=0"], "at least one operator"),
        (["experiment=nurse"], "unknown key 'experiment'"),
        (["format=equiroute"], "did you mean 'equiroute/1'?"),
        (["tracking.uri=mlflow.db"], "write sqlite:///"),
        ([f"out={SMALL}/below"], "setting out: cannot write"),
        (["--seed", "3"], "unknown option '--seed'"),
        (["limits.ttv=3"], "setting limits: unknown measure 'ttv'"),
        (["limits.ttw=-1"], "setting limits.ttw: expected a number from 0"),
        (["limits.ttw=5%"], "setting limits.ttw: expected a number from 0"),
        (["limits.ttw=nan"], "setting limits.ttw: expected a number from 0"),
        (["limits=450"], "name the measure"),
        (["limits={ttw:1,max_workload:2}"], "'ttw' is named twice"),
        (["limits.lost_prizes=0"], "none has a 'prize'"),
        (["objectives=[ttt,ttw]", "tolerance.ttt=[1]"], "or a percentage such as 5%"),
        (["objectives=[ttt,ttw]", "tolerance.lst=5%"], "not among the objectives"),
        (["objectives=[ttt,ttw]", "tolerance.ttw=5%"], "it is the last objective"),
        (["objectives=[ttt,ttw]", "orderings=all", "search=mathalns"], "bounds are proved for one ordering"),
        (["-m", "jobs=1,2"], "one number for the whole sweep"),
        (["-m", "seed=1,-1"], "seed: must be at least 0"),
        (["-m", "seed=glob(*)"], "options of a group"),
        (["-m", "seed=interval(1,2)"], "sweep over a list"),
    ],
)
def test_a_bad_setting_gets_exit_2_before_anything_starts(cli, no_cluster, arguments, message):
    done = cli("solve", SMALL, *arguments)
    assert done.returncode == 2
    assert message in done.stderr
    assert done.stderr.count("\n") == 1
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solv"], "did you mean 'solve'?"),
        (["solve"], "FILE is missing"),
        (["solve", "nothing.json"], "nothing.json: cannot be read"),
        (["solve", "."], ".: needs a file for the staff"),
        (["check", SMALL], "PLAN is missing"),
        (["check", SMALL, SMALL], "format: expected 'equiroute-plan/1', found 'equiroute/1'"),
        (["generate", "size=huge"], "setting size: unknown value"),
        (["generate", "visits=200", "nurses=1"], "feasible=false"),
        (["pareto", SMALL], "a front needs two to four, found [ttt]"),
        (["pareto", SMALL, "objectives=[ttt,tta,tlv,ttw,lst]"], "a front needs two to four"),
        (["pareto", SMALL, "objectives=[ttw,max_workload]"], "'ttw' is named twice"),
        (["pareto", SMALL, "objectives=[ttt,ttw]", "tolerance.ttt=1"], "narrow it with limits"),
        (["pareto", SMALL, "objectives=[ttt,ttw]", f"reference={SMALL}"], "no Parquet table"),
        (["pareto", SMALL, "objectives=[ttt,ttw]", "reference=."], "front.parquet: cannot be read"),
        (["report", SMALL, "."], "plan.json: cannot be read"),
        (["dashboard"], "mlflow.db: there is no store"),
        (["dashboard", SMALL], "not an MLflow store"),
        (["bench", "."], "bks.csv: cannot be read"),
    ],
)
def test_a_bad_command_gets_exit_2(cli, no_cluster, arguments, message):
    done = cli(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_help_names_the_measures_and_groups(cli):
    assert all(command in cli("--help").stdout for command in ("solve", "check", "generate", "bench"))
    text = cli("solve", "--help").stdout
    assert all(name in text and measure.alias in text for name, measure in MEASURES.items())
    assert "search=alns|bonomi|bonomi_days|bredstrom|default|exact|gandra|" in text
    assert yaml.safe_load(cli("solve", "--cfg", "search=bonomi").stdout)["search"]["exchange"]["elites"] == 10_000


def test_solve_writes_its_files_and_check_agrees(cli):
    assert cli("solve", SMALL, "objectives=[max_workload,travel_time]", *QUICK).returncode == 0
    (out,) = Path("runs").iterdir()
    assert {path.name for path in out.iterdir()} == {
        "plan.json", "settings.yaml", "history.parquet", "workers.parquet", "operators.parquet", "report.html",
        "provenance.yaml",
    }  # fmt: skip
    plan = json.loads((out / "plan.json").read_text())
    assert (
        list(plan["objectives"]) == yaml.safe_load((out / "settings.yaml").read_text())["objectives"] == ["ttw", "ttt"]
    )
    history = [(row["unserved"], row["ttw"], row["ttt"]) for row in pq.read_table(out / "history.parquet").to_pylist()]
    assert history == sorted(set(history), reverse=True)
    assert history[-1] == (0, *plan["objectives"].values())

    checked = cli("check", SMALL, out / "plan.json", "json=true")
    assert checked.returncode == 0
    expected = {"feasible": True, "objectives": plan["objectives"], "measures": plan["measures"]}
    assert json.loads(checked.stdout) == expected | {"violations": [], "notes": [], "rounding": "none"}


def test_check_lists_every_broken_rule(cli, save):
    routes = [{"vehicle": "n1", "stops": [{"visit": "v1", "start": 0}, {"visit": "v3", "start": 190}]}]
    plan = save({"format": "equiroute-plan/1", "objectives": {"ttt": 1}, "routes": routes, "mine": 1}, "plan.json")
    done = cli("check", save(by_hand()), plan)
    assert done.returncode == 3
    assert all(f"\n{rule}: " in done.stdout for rule in ("unserved", "too_early", "waiting", "shift"))
    assert "the plan states ttt = 1, but it is 60" in done.stdout


def test_an_impossible_visit_gets_exit_3_and_the_rest_is_planned(cli, save):
    document = by_hand()
    document["visits"][2] |= {"id": "[bold]\x1b[2J", "duration": 500}
    done = cli("solve", save(document), "out=out", *QUICK)
    assert done.returncode == 3
    assert "[bold]\\x1b[2J: impossible even alone: it fits in no shift" in done.stdout
    plan = equiroute.read_plan("out/plan.json")
    assert (plan.feasible, plan.objectives, len(plan.unserved)) == (False, {"ttt": 20}, 1)


@pytest.mark.parametrize("name", ["März (1).json", "a=b,c.json", "${oc.env:HOME}[x].json"])
def test_paths_and_names_stay_text(cli, save, name):
    save(by_hand() | {"name": "../${x}"}, name)
    assert cli("solve", name, f"out={name}.out", *QUICK).returncode == 0
    assert yaml.safe_load(Path(f"{name}.out/settings.yaml").read_text())["out"] == f"{name}.out"
    assert cli("solve", name, *QUICK).returncode == 0
    assert [path.name[:2] for path in Path("runs").iterdir()] == ["x-"]


def test_earlier_results_are_set_aside(cli):
    cli("solve", SMALL, "objectives=[tlv,ttw]", "orderings=all", "out=out", *QUICK)
    first = Path("out/plan.json").read_text()
    assert "earlier results" in cli("solve", SMALL, "out=out", *QUICK).stderr
    assert Path("out/earlier/plan.json").read_text() == first != Path("out/plan.json").read_text()
    assert not Path("out/plans").exists()


def test_multirun_solves_each_combination(cli):
    assert cli("solve", SMALL, "-m", "seed=1,2,3", "objectives=[tlv],[ttw,lst]", "out=out", *QUICK).returncode == 0
    jobs = [yaml.safe_load(Path(f"out/{job}/settings.yaml").read_text()) for job in range(6)]
    assert [(job["seed"], job["objectives"]) for job in jobs] == [
        (seed, names) for seed in (1, 2, 3) for names in (["tlv"], ["ttw", "lst"])
    ]


def test_a_front_has_a_checked_plan_for_every_row(cli):
    done = cli("pareto", SMALL, "objectives=[travel_time,lst]", "out=out", *QUICK)
    rows = pq.read_table("out/front.parquet").to_pylist()
    assert done.returncode == 0
    assert len(rows) > 3
    assert f"The knee is {next(row['plan'] for row in rows if row['knee'])}" in done.stdout
    for row in rows:
        verdict = json.loads(cli("check", SMALL, Path("out", row["plan"]), "json=true").stdout)
        assert verdict["feasible"]
        assert verdict["objectives"] == {"ttt": row["ttt"], "lst": row["lst"]}
    again = cli("pareto", SMALL, "objectives=[ttt,lst]", "out=out", "reference=out", *QUICK)
    assert "epsilon 1.0000 and R3 0.0000. On the raw values, epsilon is 1.0000." in again.stdout
    assert len(list(Path("out/earlier/front").iterdir())) == len(rows)


@pytest.mark.parametrize("command", ["solve", "pareto"])
def test_limits_that_no_plan_meets_get_exit_3_and_the_nearest_value(cli, save, command):
    done = cli(command, save(by_hand()), "objectives=[ttt,tlv]", "limits.ttw=50", "out=out", *QUICK)
    assert done.returncode == 3
    assert "No plan was found with ttw at most 50. The nearest has ttw 90;" in done.stdout
    assert not equiroute.read_plan("out/plan.json").feasible
    assert cli("check", "day.json", "out/plan.json", "limits.ttw=50").returncode == 3


def test_a_terminal_gets_a_live_table(program):
    ours, theirs = pty.openpty()
    command = [*program, "solve", SMALL, "cluster=inline", "tracking=none", "budget.seconds=2"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as run:
        os.close(theirs)
        screen = b""
        with suppress(OSError):
            while chunk := os.read(ours, 65536):
                screen += chunk
    os.close(ours)
    assert run.returncode == 0
    assert screen.count(b"ordering") > 2
    assert b"\x1b[" in screen


def test_generated_days_follow_the_recipe_and_have_a_plan(cli):
    assert cli("generate", "size=small", "seed=5", "out=day.json").returncode == 0
    assert cli("generate", "size=small", "seed=5").stdout == Path("day.json").read_text()
    assert cli("generate", "size=small", "seed=6", "out=day.json").returncode == 2
    day = equiroute.read("day.json")
    assert (len(day.visits), len(day.vehicles), day.waits_on_the_way) == (20, 2, False)
    assert day.travel.max() <= 120
    assert all(5 <= visit.duration <= 45 for visit in day.visits)
    assert max(sum(visit.client == client.id for visit in day.visits) for client in day.clients) == 2
    assert equiroute.solve(day, list(CARE_MEASURES), iterations=10_000).feasible


def test_the_api_leaves_a_hydra_application_alone():
    script = f"""
import signal, hydra, equiroute
handler = signal.getsignal(signal.SIGINT)
with hydra.initialize(version_base="1.2"):
    assert equiroute.solve(equiroute.read({str(SMALL)!r}), ["ttw"], seconds=0.5, search="bonomi").plan.routes
    assert hydra.compose(overrides=["+mine=1"]) == {{"mine": 1}}
    assert str(hydra.version.getbase()) == "1.2"
assert signal.getsignal(signal.SIGINT) is handler
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    assert list(Path().iterdir()) == []
