"""The commands on tied problems, from a file to its checked solution."""

import json
import os
import subprocess
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from equiroute.operators.jit.cache import CACHE_VARIABLE
from tests.instances.days import EXAMPLES
from tests.instances.linked_files import BREDSTROM, hhcrsp

QUICK = ("cluster=inline", "tracking=none", "workers=1", "budget.iterations=500", "out=out")


@pytest.mark.parametrize(
    ("text", "solution", "settings"),
    [
        (BREDSTROM, "solution.sol", ["duration_factor=1.4"]),
        (json.dumps(hhcrsp()), "solution.json", []),
        ((EXAMPLES / "home-care.json").read_text(), "plan.json", []),
    ],
    ids=["bredstrom", "hhcrsp", "native"],
)
def test_a_written_solution_passes_the_check_with_the_plans_objectives(cli, text, solution, settings):
    Path("day").write_text(text)
    assert cli("solve", "day", *settings, *QUICK).returncode == 0
    answer = json.loads(cli("check", "day", f"out/{solution}", "json=true", *settings).stdout)
    assert (answer["feasible"], answer["notes"]) == (True, [])
    assert answer["objectives"] == json.loads(Path("out/plan.json").read_text())["objectives"]


def test_the_first_run_of_jungwirth_compiles_before_its_budget(program, tmp_path):
    settings = ("search=jungwirth", "cluster=inline", "tracking=none", "workers=1", "budget.seconds=1", "out=out")
    variables = os.environ | {CACHE_VARIABLE: str(tmp_path / "cache")}
    subprocess.run([*program, "solve", EXAMPLES / "home-care.json", *settings], env=variables, check=True)
    assert pq.read_table("out/workers.parquet")["iterations"][0].as_py() > 100
