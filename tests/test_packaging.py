"""The wheel and an install from git must hold the same files, and run the main job from another folder."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import equiroute
from equiroute.operators.jit.cache import cache_root
from tests.instances.days import EXAMPLES, ROOT

PIP = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
MAIN_JOB = ["solve", "medium-01.json", "objectives=[tlv,ttw,lst]", "orderings=all", "budget.seconds=4", "out=out"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=400, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def from_wheel(source):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", source)  # by way of the sdist
    return next(Path("dist").glob("*.whl"))


def from_git(source):
    for command in ("init", "add .", "-c user.name=test -c user.email=test@localhost commit -m test"):
        run("git", *command.split(), cwd=source)
    return f"git+{source.as_uri()}"


def _files(folder):
    paths = (path for path in Path(folder, "equiroute").rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(folder): path.read_bytes() for path in paths}


@pytest.fixture
def installed(tmp_path):
    """The variables under which the installed copy runs."""
    left_out = shutil.ignore_patterns(".*", "build", "dist", "runs", "mlruns", "*.egg-info", "__pycache__")
    source = shutil.copytree(ROOT, tmp_path / "source", symlinks=True, ignore=left_out)
    run(*PIP, "--target", "site-from-git", from_git(source))
    run(*PIP, "--target", "site", from_wheel(source))
    assert _files("site") == _files("site-from-git")
    shutil.rmtree(source)
    shutil.copy(EXAMPLES / "medium-01.json", ".")

    variables = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    # Without `site`, the development copy cannot stand in for a part that the package lacks.
    listing = "import equiroute.engine.families.routing, equiroute.cli as c; print(c.__file__)"
    assert run(sys.executable, "-S", "-c", listing, env=variables).stdout.startswith(str(tmp_path / "site"))
    return variables


def test_an_installed_copy_has_its_settings_and_pages(installed):
    equiroute.write(equiroute.solve(equiroute.read("medium-01.json"), iterations=2_000).plan, "plan.json")
    assert "name: vns" in run("site/bin/equiroute", *MAIN_JOB, "search=vns", "--cfg", env=installed).stdout
    run("site/bin/equiroute", "report", "medium-01.json", "plan.json", env=installed)
    assert "function planViewer" in Path("plan.html").read_text()


def test_an_installed_copy_runs_the_main_job(installed):
    """It compiles one kernel itself, and finds the others in the cache of the development copy."""
    equiroute.solve(equiroute.read("medium-01.json"), ["ttw"], iterations=1)
    shutil.copytree(cache_root(), "cache", ignore=shutil.ignore_patterns("read_levels.*", "*.lock", "osrm"))
    done = run("site/bin/equiroute", *MAIN_JOB, env=installed | {"EQUIROUTE_CACHE_DIR": str(Path("cache").absolute())})
    assert done.stderr.count("Compiling the search kernels") == 1
    assert "MLflow run" in done.stderr
    assert len(list(Path("out/plans").iterdir())) == 6
    assert equiroute.check(equiroute.read("medium-01.json"), equiroute.read_plan("out/plan.json")).feasible


def test_the_pins_hold_names_and_versions_only():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    assert len(lines) > 20
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []
