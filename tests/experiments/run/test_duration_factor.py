"""The setting `duration_factor`, on its way through the commands."""

import json
from pathlib import Path

import pytest

import equiroute
from equiroute import InputError
from equiroute.compose import default_search, load_settings
from equiroute.conf.settings import Settings
from equiroute.experiments.run.job import prepare
from equiroute.experiments.storage.checkpoint import Checkpoint, store_problem, stored_problem
from tests.instances.linked_files import BREDSTROM, BREDSTROM_SOL, hhcrsp
from tests.instances.public_files import read, saved

SCALED = [62, 84, 28, 28]


def _durations(problem):
    return [visit.duration for visit in problem.visits]


def _job(problem, *overrides):
    return prepare(problem, load_settings("solve", Settings, ["tracking=none", *overrides]), default_search())


def test_only_bredstrom_files_round_down(save):
    assert _durations(read(BREDSTROM, duration_factor=1.4)) == SCALED
    assert _durations(equiroute.read(save(hhcrsp()), duration_factor=1.1)) == [5.5, 11, 11, 5.5]


@pytest.mark.parametrize("factor", [0, -1, float("nan"), 1e9, "2", True])
def test_a_bad_factor_is_refused(factor):
    with pytest.raises(InputError, match="setting duration_factor: expected a number above 0"):
        read(BREDSTROM, duration_factor=factor)


@pytest.mark.parametrize(("on_reading", "setting"), [(1, 1.4), (1.4, 1), (1.4, 1.4)])
def test_a_job_scales_once_and_records_it(on_reading, setting):
    job = _job(read(BREDSTROM, duration_factor=on_reading), f"duration_factor={setting}", "rounding=nint")
    assert (_durations(job.problem), job.settings.duration_factor) == (SCALED, 1.4)


def test_a_second_factor_is_refused():
    with pytest.raises(InputError, match=r"it was read with a factor of 1\.4"):
        _job(read(BREDSTROM, duration_factor=1.4), "duration_factor=2")


@pytest.mark.parametrize("stored_factor", [1, 1.4])  # a sweep stores its files as they are
def test_a_checkpoint_knows_its_file_and_is_not_scaled_twice(stored_factor):
    facts = json.loads(json.dumps(store_problem(read(BREDSTROM, duration_factor=stored_factor), Path("copy.json"))))
    problem = stored_problem(Checkpoint(Path("checkpoint.zip"), {}, {}), facts, None, Path("box.vrp"))
    assert _durations(_job(problem, "duration_factor=1.4").problem) == SCALED


def test_check_applies_it_and_report_takes_it_from_the_run(cli):
    problem = read(BREDSTROM)
    Path("out").mkdir()
    equiroute.write(equiroute.read_plan(saved(BREDSTROM_SOL, "a.sol"), problem), "out/plan.json")
    done = cli("check", "box.vrp", "out/plan.json", "duration_factor=1.4")
    assert (done.returncode, "duration_factor=1.4: each" in done.stdout) == (3, True)

    def page(*overrides):
        assert cli("report", "box.vrp", "out", *overrides).returncode == 0
        return Path("out/report.html").read_text()

    plain, given = page(), page("duration_factor=1.4")
    saved("duration_factor: 1.4\n", "out/settings.yaml")
    assert page() == given != plain == page("duration_factor=1")
