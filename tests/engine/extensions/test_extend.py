"""Users' operators, rules, measures and constraints. Each set compiles the search anew, so tests share a few."""

import re
import shutil
import subprocess
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import equiroute
from equiroute import extend as ex
from equiroute.conf.errors import InputError
from equiroute.conf.extensions import digests
from equiroute.engine.extensions.definitions import adopt
from equiroute.engine.extensions.files import load_files
from tests.instances.cases import case
from tests.instances.days import EXAMPLES, problem_of, random_day
from tests.instances.tiny_days import TINY, enumerated

SHIPPED = sorted(map(str, (EXAMPLES / "extensions").glob("*.py")))
OPERATORS = {"search.destroy.operators.long_legs": 5, "search.repair.operators.dearest_first": 0.5}
ALL = {"extensions": SHIPPED, "search.accept.rule": "threshold", "constraints": ["few_stops"], **OPERATORS}
SMALL, MEDIUM = EXAMPLES / "small-01.json", EXAMPLES / "medium-01.json"
INLINE = ("cluster=inline", "tracking=none", "budget.iterations=200", "workers=1")


def solve(problem, objectives=("late_starts", "ttt"), overrides=(), **options):
    options = {"iterations": 3000, "workers": 1} | options
    return equiroute.solve(problem, objectives, overrides=ALL | dict(overrides), **options)


def test_the_examples_run_together_and_each_does_its_part():
    problem = equiroute.read(MEDIUM)
    result = solve(problem)
    assert result.feasible
    assert max(len(route.stops) for route in result.plan.routes) <= 16
    assert result.objectives["late_starts"] == pytest.approx(result.plan.measures["tta"])
    uses = {row["operator"]: row for row in result.operators.to_pylist()}
    assert uses["long_legs"]["improved"] > 0
    assert uses["dearest_first"]["improved"] > 0
    assert equiroute.check(problem, result.plan).feasible


@pytest.mark.parametrize("day", TINY)
def test_a_users_measure_reaches_the_optimum_of_its_built_in_twin(day):
    least = min((measures["tta"], measures["ttt"]) for _, measures in enumerated(day).plans)
    assert tuple(solve(enumerated(day).problem, iterations=20_000).objectives.values()) == pytest.approx(least)


def test_a_constraint_that_cannot_be_kept_makes_the_plan_invalid():
    problem = problem_of(random_day(1, 18, 1, shift=4000))
    result = solve(problem, iterations=500)
    assert not result.feasible
    assert [fault.rule for fault in equiroute.check(problem, result.plan, limits={"few_stops": 0}).violations] == [
        "limit"
    ]


def test_the_mip_gives_no_bound_on_a_users_measure():
    result = solve(enumerated("tight").problem, search="mathalns", iterations=500)
    first = result.bounds.to_pylist()[0]
    assert (first["measure"], first["bound"], first["proven"]) == ("late_starts", 0, False)
    assert first["value"] > 0


def test_workers_on_ray_find_the_same_plan_and_need_no_file(program):
    files = [shutil.copy(file, ".") for file in SHIPPED]
    lines = [f"{key}={value}" for key, value in OPERATORS.items()]
    lines += ["search.accept.rule=threshold", "constraints=[few_stops]", f"extensions=[{','.join(files)}]"]
    lines += ["objectives=[late_starts,ttt]", "workers=2", "budget.iterations=2000", "tracking=none", "out=out"]
    done = subprocess.run([*program, "solve", MEDIUM, *lines], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    inline = solve(equiroute.read(MEDIUM), workers=2, iterations=2000)
    assert equiroute.read_plan("out/plan.json").routes == inline.plan.routes
    assert "late_starts" in pq.read_schema("out/history.parquet").names


MEASURE = """
from equiroute import extend as ex

@ex.route_measure(check=lambda problem, plan: max(len(route.stops) for route in plan.routes), total="max")
def longest(routes, route):
    return ex.num_stops(routes, route) + {extra}
"""


def test_verify_finds_a_wrong_kernel_and_an_edit_is_compiled_anew():
    problem, file = equiroute.read(SMALL), Path("longest.py")
    file.write_text(MEASURE.format(extra=1))
    load_files([file])
    with pytest.raises(AssertionError, match=r"longest: the kernel gives \d+ and the check \d+ for\n"):
        ex.verify("longest", problem)
    file.write_text(MEASURE.format(extra=0))
    load_files([file])
    assert ex.verify("longest", problem) == 50
    assert equiroute.solve(problem, ["longest"], iterations=2000, workers=1).objectives == {"longest": 10}


def test_a_file_that_runs_again_is_not_compiled_again():
    load_files(SHIPPED)
    first = digests()
    adopt([])
    load_files(SHIPPED)
    assert digests() == first


def test_an_edit_to_a_helper_or_a_constant_changes_the_digest():
    source, found = (EXAMPLES / "extensions/long_legs.py").read_text(), set()
    for old, new in (("", ""), ("DRAWS = 5", "DRAWS = 6"), ("visit) - 1)", "visit) - 2)")):
        Path("edited.py").write_text(source.replace(old, new))
        load_files(["edited.py"])
        found.add(digests()["destroy long_legs"])
    assert len(found) == 3


WRONG = "from equiroute import extend as ex\n\n@ex.destroy\ndef {name}({parameters}):\n    size += 1\n    {line}\n"


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"line": "ex.remove(routes, sise)"}, "line 6: this cannot be compiled: .*'sise'"),
        ({"line": "ex.remove(routes, 'a')"}, "line 6: this cannot be compiled: a value of the wrong type"),
        ({"line": "ex.remove(routes)"}, "line 6: this cannot be compiled: .*takes 2 arguments"),
        ({"line": "ex.remov(routes, 1)"}, "line 6: this cannot be compiled: .*no attribute 'remov'"),
        ({"line": "ex.remove(routes, [1, 2][size])"}, "line 6: this cannot be compiled: a kernel cannot make lists"),
        ({"line": "ex.remove(routes,"}, "line 6: SyntaxError"),
        ({"parameters": "routes"}, r"line 3: mine must take the arguments \(routes, size\)"),
        ({"name": "strings"}, "line 3: the name 'strings' is taken"),
    ],
)
def test_a_fault_in_a_users_file_names_its_line(cli, parts, message):
    Path("mine.py").write_text(WRONG.format(**{"name": "mine", "parameters": "routes, size", "line": "pass"} | parts))
    done = cli("solve", SMALL, "extensions=[mine.py]", "search.destroy.operators.mine=1", *INLINE)
    assert done.returncode == 2
    assert re.search(rf"mine\.py, {message}", done.stderr), done.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("search.destroy.operators.long_leg=1", "did you mean 'long_legs'"),
        ("constraints=[few_stop]", "did you mean 'few_stops'"),
        ("search.accept.rule=treshold", "did you mean 'threshold'"),
        ("extensions=[absent.py]", "absent.py"),
    ],
)
def test_a_wrong_name_is_refused(cli, line, message):
    done = cli("solve", SMALL, f"extensions=[{','.join(SHIPPED)}]", line, *INLINE)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


def test_operators_are_refused_where_they_would_not_run():
    for name, message in (("periodic", "long_legs"), ("lockers", "for routing")):
        with pytest.raises(InputError, match=message):
            equiroute.solve(
                equiroute.read(EXAMPLES / f"{name}.json"),
                overrides={"extensions": SHIPPED, "search.destroy.operators.long_legs": 1},
            )


@pytest.mark.parametrize("name", ["small-01", *(case(name, is_quick=False) for name in ("ambulance", "home-care"))])
def test_the_examples_work_with_every_scheduler(name):
    problem = equiroute.read(EXAMPLES / f"{name}.json")
    result = solve(problem, ["ttt", "late_starts"])
    assert equiroute.check(problem, result.plan).feasible
    uses = {row["operator"]: row for row in result.operators.to_pylist()}
    assert uses["long_legs"]["accepted"] > 0
    assert uses["dearest_first"]["accepted"] > 0
