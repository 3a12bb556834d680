import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.instances.days import ROOT

CALLEE = "from equiroute.operators.jit import kernel\n@kernel\ndef answer(x):\n    return x + {}\n"
CALLER = """
from equiroute.operators.callee import answer
from equiroute.operators.jit import entry
@entry
def ask(x):
    return answer(x)
"""
SCRIPT = "from equiroute.operators.caller import ask; print(ask(1), len(ask.stats.cache_hits))"


@pytest.fixture
def operators(tmp_path):
    operators = Path(shutil.copytree(ROOT / "operators", tmp_path / "equiroute" / "operators"))
    (operators.parent / "__init__.py").touch()
    (operators / "caller.py").write_text(CALLER)
    return operators


def test_of_processes_that_start_together_one_compiles(operators):
    (operators / "callee.py").write_text(CALLEE.format(1))
    options = {"env": os.environ | {"EQUIROUTE_CACHE_DIR": "cache"}, "stdout": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen([sys.executable, "-c", SCRIPT], **options) for _ in range(3)]
    assert sorted(process.communicate()[0].split()[1] for process in processes) == ["0", "1", "1"]


def test_a_process_that_was_forked_can_compile(operators):
    (operators / "callee.py").write_text(CALLEE.format(1))
    script = (
        "import os; from equiroute.operators.caller import ask; ask(1); os.wait() if os.fork() else print(ask(1.5))"
    )
    variables = os.environ | {"EQUIROUTE_CACHE_DIR": "cache"}
    assert subprocess.check_output([sys.executable, "-c", script], env=variables, text=True) == "2.5\n"


def value_and_hits(cache="cache", script=SCRIPT):
    variables = os.environ | {"EQUIROUTE_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.check_output([sys.executable, "-c", script], env=variables, text=True).split()


@pytest.mark.parametrize("constant", ["WEIGHTS[1]", "weights.WEIGHTS[1]"])
def test_the_cache_notices_a_constant_from_another_folder(operators, constant):
    imports = "from equiroute import weights\nfrom equiroute.weights import WEIGHTS\n"
    (operators / "callee.py").write_text(imports + CALLEE.format(constant))
    (operators.parent / "weights.py").write_text("WEIGHTS = (0, 1)\n")
    assert value_and_hits() == ["2", "0"]
    (operators.parent / "weights.py").write_text("WEIGHTS = (0, 1)  # an edit that changes no value\n")
    assert value_and_hits() == ["2", "1"]
    (operators.parent / "weights.py").write_text("WEIGHTS = (0, 5)\n")
    assert value_and_hits() == ["6", "0"]


def test_the_debug_mode_names_a_kernel_that_reads_beyond_an_array(operators):
    (operators / "callee.py").write_text(
        "from equiroute.operators.jit.indexing import row_of\n" + CALLEE.replace("x + {}", "row_of(x, 0)[3]")
    )
    script = "import numpy; from equiroute.operators.caller import ask; ask(numpy.zeros((2, 3)))"
    for debug, expected in (("0", 0), ("1", 1)):
        variables = os.environ | {"EQUIROUTE_CACHE_DIR": "cache", "EQUIROUTE_DEBUG": debug}
        run = subprocess.run([sys.executable, "-c", script], env=variables, text=True, capture_output=True, check=False)
        assert run.returncode == expected
    assert "index 3 is out of bounds" in run.stdout
    assert "answer" in run.stdout


def test_the_cache_notices_an_edited_callee_and_survives_damage(operators):
    (operators / "callee.py").write_text(CALLEE.format(1))
    assert [value_and_hits(), value_and_hits()] == [["2", "0"], ["2", "1"]]
    (operators / "callee.py").write_text(CALLEE.format(2))
    assert value_and_hits() == ["3", "0"]
    for file in Path("cache").rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:20])
    assert [value_and_hits(), value_and_hits()] == [["3", "0"], ["3", "1"]]
    assert value_and_hits(cache="equiroute/__init__.py/unwritable") == ["3", "0"]


def test_a_copy_of_the_source_in_another_folder_finds_the_same_kernels(operators, tmp_path, monkeypatch):
    (operators / "callee.py").write_text(CALLEE.format(1))
    assert value_and_hits() == ["2", "0"]
    shutil.copytree(operators.parent, tmp_path / "elsewhere" / "equiroute")
    monkeypatch.chdir(tmp_path / "elsewhere")
    assert value_and_hits(str(tmp_path / "cache")) == ["2", "1"]


NESTED = """
from typing import Any, NamedTuple
from equiroute.operators.jit import Hook, entry
from equiroute.operators.jit.reference import by_reference
class Outer(NamedTuple):
    inner: Any
class Chosen(NamedTuple):
    pass
class Other(NamedTuple):
    pass
def default(outer):
    return 0
answer = Hook(default, by="inner")
@answer.implement(Chosen)
def chosen(outer):
    return {}
@entry
def ask(outer):
    return answer(by_reference(outer))
"""


def test_a_hook_is_chosen_by_a_nested_class_and_an_edit_compiles_only_that_class_again(operators):
    script = (
        "from equiroute.operators.nested import *; "
        "print(ask(Outer(Chosen())), ask(Outer(Other())), len(ask.stats.cache_hits))"
    )
    for value, num_hits in ((1, 0), (7, 1)):
        (operators / "nested.py").write_text(NESTED.format(value))
        assert value_and_hits(script=script) == [str(value), "0", str(num_hits)]
