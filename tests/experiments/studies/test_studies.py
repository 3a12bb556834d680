import json
import signal
import subprocess
import time
from itertools import permutations, product
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from equiroute.experiments.studies.correlation import improvements, likeness
from equiroute.experiments.studies.selection import scores
from equiroute.experiments.studies.staff import with_staff
from tests.instances.days import EXAMPLES, by_hand, problem_of, random_day
from tests.instances.tiny_days import TINY, enumerated

QUICK = ("cluster=inline", "tracking=none", "out=out")
FEW = ("stakeholders.provider=[ttt,tlv]", "stakeholders.nurses=[ttw]", "stakeholders.patients=[]")


def rows(name):
    return pq.read_table(f"out/{name}.parquet").to_pylist()


def test_scores_are_mean_ranks_and_ties_share_the_better():
    """Optimising a is best for a and ties for b; c is worst for both, and best for itself."""
    outcome = {"a": {"a": 1, "b": 5, "c": 9}, "b": {"a": 2, "b": 5, "c": 8}, "c": {"a": 3, "b": 6, "c": 7}}
    solved = {
        ordering: outcome[first] for first, other in product("abc", "xy") for ordering in permutations((first, other))
    }
    assert scores(solved, "abc") == pytest.approx({"a": 5 / 3, "b": 5 / 3, "c": 7 / 3})


def test_the_correlations_follow_their_formulas():
    values = {"a": (10, 40, 0, 6), "b": (20, 30, 0, 8), "c": (50, 60, 0, 8), "d": (50, 60, 0, 2)}
    cross = {
        (optimised, name): value for optimised, row in values.items() for name, value in zip("abcd", row, strict=True)
    }
    assert likeness(cross, "a", "b", "cd") == 1 - (0 + 2 / 8) / 2
    assert likeness(cross, "a", "b", "ab") == 1 - (10 / 20 + 10 / 40) / 2
    assert [improvements(cross, "abcd")["a", name] for name in "abcd"] == pytest.approx([80, 100 / 3, 0, 25])


def test_added_staff_copy_the_others_and_their_permissions():
    day = by_hand()
    day["vehicles"][1]["id"], day["visits"][0]["vehicles"] = "extra1", ["extra1"]
    more, fewer = (with_staff(problem_of(day), change) for change in (3, -1))
    assert [vehicle.id for vehicle in more.vehicles] == ["n1", "extra1", "extra2", "extra3", "extra4"]
    assert [vehicle.qualification["wash"] for vehicle in more.vehicles] == [5, 3, 5, 3, 5]
    assert (more.visits[0].vehicles, fewer.visits[0].vehicles, len(fewer.vehicles)) == (("extra1", "extra3"), (), 1)


def test_all_studies_of_a_tiny_day_rest_on_its_optima(cli, save):
    day, oracle = save(random_day(**TINY["tight"])), enumerated("tight")
    every = (
        "study=[selection,priority,correlation,staff]",
        "staff=[-1,1]",
        "measures=[ttt,lst,stw]",
        "objectives=[tlv,ttw]",
    )
    done = cli("study", day, *every, *FEW, "budget.iterations=12000", *QUICK)
    assert done.returncode == 0, done.stderr
    best = {names: dict(zip(names, oracle.optimum(names), strict=True)) for names in permutations(("ttt", "ttw"))}
    (gain,) = [row["gain_percent"] for row in rows("priority") if row["measure"] == "ttt"]
    assert gain == pytest.approx(100 * (1 - best["ttt", "ttw"]["ttt"] / best["ttw", "ttt"]["ttt"]))
    (loss,) = [row for row in rows("worsening") if row["measure"] == "ttt"]
    assert (loss["first"], loss["value"], loss["value_if_first"]) == (
        "nurses",
        best["ttw", "ttt"]["ttt"],
        best["ttt", "ttw"]["ttt"],
    )
    alone = {row["measure"]: row["value"] for row in rows("cross") if row["measure"] == row["optimised"]}
    assert alone == {name: oracle.optimum((name,))[0] for name in ("ttt", "lst", "stw")}
    assert len(rows("correlation")) == len(rows("selection")) == 3
    firsts = {row["change"]: row for row in rows("staff") if row["level"] == 1 and row["measure"] == "tlv"}
    assert firsts[-1]["unserved"] > 0
    assert firsts[1]["value"] < firsts[0]["value"] == firsts[1]["value_as_given"] == oracle.optimum(("tlv",))[0]
    assert all(title in done.stdout for title in ("Objective selection", "Cross-evaluation", "staff size"))


def test_an_interrupted_study_on_ray_resumes_with_the_same_results(cli, program):
    study = ("study", str(EXAMPLES / "small-01.json"), "budget.iterations=3000", "tracking=none")
    with subprocess.Popen([*program, *study, "out=out", "workers=1"], stdout=subprocess.PIPE, text=True) as run:
        while not Path("out/solves.parquet").exists() and run.poll() is None:
            time.sleep(0.05)
        run.send_signal(signal.SIGINT)
        assert "run it again with out=out" in run.communicate(timeout=60)[0].splitlines()[-1]
    before = rows("solves")
    assert run.returncode == 1
    assert 0 < len(before) < 216

    done = cli(*study, *QUICK)
    assert done.returncode == 0
    assert f"216 solves, of which {len(before)} are done" in done.stderr
    assert rows("solves")[: len(before)] == before
    assert len({row["ordering"] for row in rows("solves")}) == 216
    assert len(rows("selection")) == 10
    assert "2.2" in next(
        line for line in done.stdout.splitlines() if "ttt" in line and "provider  " in line
    )  # the thesis's


def test_other_settings_solve_anew_and_keep_the_earlier_solves(cli, save):
    for seed in (1, 2):
        assert (
            "of which 0 are done"
            in cli("study", save(by_hand()), *FEW, "budget.iterations=50", f"seed={seed}", *QUICK).stderr
        )
    assert len(rows("solves")) == 8
    assert Path("out/earlier/selection.parquet").exists()


def test_an_overfull_day_is_named_and_left_out(cli, save):
    Path("days").mkdir()
    overfull = by_hand()
    overfull["visits"][0]["duration"] = 900
    save(by_hand(), "days/good.json"), save(overfull, "days/overfull.json")
    done = cli("study", "days", *FEW, "budget.iterations=50", *QUICK)
    assert done.returncode == 3
    assert "serves every visit: overfull." in done.stdout
    assert {row["instance"] for row in rows("selection")} == {"good"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["study=selektion"], "did you mean 'selection'?"),
        (["study=[]"], "name at least one"),
        (["stakeholders.nurses=[ttt]"], "'ttt' is named twice"),
        (["stakeholders.nurses=[]", "stakeholders.patients=[]"], "at least two"),
        (["study=correlation", "measures=[ttt,lost_prizes]"], "none has a 'prize'"),
        (["study=staff", "staff=[-2]"], "too few for -2"),
        (["instances=[night*]"], "no .json, .vrp, .txt, .dat file matches"),
        (["limits.ttw=3"], "unknown key"),
    ],
)
def test_a_bad_study_gets_exit_2_before_anything_starts(cli, arguments, message):
    Path("day.json").write_text(json.dumps(by_hand()))
    done = cli("study", ".", *arguments)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert message in done.stderr
    assert list(Path().iterdir()) == [Path("day.json")]
