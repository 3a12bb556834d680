"""The command line as a Hydra application, with a user's configs and with Hydra's plugins."""

import json
import subprocess
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import yaml

import equiroute
from equiroute.configs import CONF_FOLDER
from tests.instances.cases import case
from tests.instances.days import EXAMPLES

SMALL = EXAMPLES / "small-01.json"
QUICK = ("cluster=inline", "tracking=none", "budget.iterations=300", "workers=1", "out=out")
CONFIGS = {
    "search/mine.yaml": "defaults: [default, _self_]\ndestroy:\n  size: 7\n",
    "search/minor.yaml": "defaults: [default, _self_]\ndestroy:\n  size: 3\n",
    "search/bare.yaml": "destroy:\n  size: 3\n",
    "experiment/paper.yaml": (
        "# @package _global_\ndefaults:\n  - override /search: mine\n"
        "objectives: [ttw, ttt]\nlimits: {ttt: 900}\nname: seed-${seed}-${oc.env:PLACE,here}\n"
    ),
    "experiment/grid.yaml": "# @package _global_\nhydra:\n  mode: MULTIRUN\n  sweeper:\n    params:\n      seed: 4,5\n",
    "primary.yaml": "defaults: [solve, _self_]\nseed: 9\n",
}


@pytest.fixture(autouse=True)
def configs(in_empty_folder):
    for name, text in CONFIGS.items():
        Path("conf", name).parent.mkdir(parents=True, exist_ok=True)
        Path("conf", name).write_text(text)


def shown(cli, *arguments):
    done = cli("solve", "--config-dir", "conf", *arguments, "--cfg")
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)


def rows():
    return pq.read_table("out/sweep.parquet").to_pylist()


def test_an_experiment_chooses_a_users_preset_and_interpolates(cli):
    assert cli("solve", SMALL, "--config-dir", "conf", "+experiment=paper", "seed=3", *QUICK).returncode == 0
    stored = yaml.safe_load(Path("out/settings.yaml").read_text())
    assert (stored["search"]["name"], stored["search"]["destroy"]["size"]) == ("mine", 7)
    assert (stored["name"], list(equiroute.read_plan("out/plan.json").objectives)) == ("seed-3-here", ["ttw", "ttt"])


def test_a_primary_config_and_removals(cli):
    assert shown(cli, "--config-name", "primary")["seed"] == 9
    settings = shown(cli, "+experiment=paper", "~limits.ttt", "~search.destroy.operators.tails")
    assert settings["limits"] == {}
    assert "tails" not in settings["search"]["destroy"]["operators"]


def test_text_from_the_command_line_is_never_interpolated(cli):
    text = "${oc.env:HOME}"
    settings = shown(cli, "+experiment=paper", f"name={text}", f"tags.note={text}", f"out={text}")
    assert (settings["name"], settings["tags"]["note"], settings["out"]) == (text, text, text)
    assert "only in YAML files" in cli("solve", SMALL, "seed=${oc.env:HOME}").stderr


def test_cfg_and_info_have_hydras_views(cli):
    assert cli("solve", "--cfg", "job", "--package", "search.destroy.size").stdout == "10\n"
    assert "launcher" in yaml.safe_load(cli("solve", "--cfg", "hydra").stdout)["hydra"]
    assert [job["seed"] for job in yaml.safe_load_all(cli("solve", SMALL, "-m", "seed=1,2", "--cfg").stdout)] == [1, 2]
    done = cli("solve", "--config-dir", "conf", "search=mine", "--info", "defaults")
    assert "search/mine" in done.stdout + done.stderr
    assert cli("bench", "experiment=nurse", "--cfg").returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["search=bare"], "no config gives it a value"),
        (["search=mien"], "did you mean 'mine'"),
        (["--config-name", "absent"], "absent"),
        (["--config-dir", "absent"], "absent is no folder"),
        (["--cfg", "--colour"], "--colour"),
        (["~seed"], "not removed"),
        (["-m", "seed=1,2", "hydra/launcher=absent"], "absent"),
    ],
)
def test_a_fault_in_the_configs_is_named(cli, arguments, message):
    done = cli("solve", SMALL, "--config-dir", "conf", *arguments, *QUICK)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


def test_a_sweep_takes_a_glob_over_a_users_presets(cli):
    assert cli("solve", SMALL, "--config-dir", "conf", "-m", "search=glob(min*)", *QUICK).returncode == 0
    assert [row["settings"] for row in rows()] == ["search=mine", "search=minor"]


def test_an_experiment_may_hold_the_sweep(cli):
    assert cli("solve", SMALL, "--config-dir", "conf", "+experiment=grid", *QUICK).returncode == 0
    assert [row["seed"] for row in rows()] == [4, 5]


@pytest.mark.parametrize("launcher", [case("basic", is_quick=False), "joblib", "submitit_local"])
def test_every_launcher_gives_the_same_sweep(cli, program, launcher):
    sweep = ["solve", SMALL, "--config-dir", "conf", "-m", "search=mine,alns", *QUICK[:-1]]
    assert cli(*sweep, "out=ours").returncode == 0
    command = [*program, *sweep, "out=out", f"hydra/launcher={launcher}"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    ours = pq.read_table("ours/sweep.parquet").to_pylist()
    assert [(row["settings"], row["ttt"]) for row in rows()] == [(row["settings"], row["ttt"]) for row in ours]


PLUGINS = """
from hydra.core.plugins import Plugins
from hydra.experimental.callback import Callback
from hydra.plugins.sweeper import Sweeper

class Doubling(Sweeper):
    def setup(self, *, hydra_context, task_function, config):
        context = {"hydra_context": hydra_context, "task_function": task_function, "config": config}
        self.launcher = Plugins.instance().instantiate_launcher(**context)

    def sweep(self, arguments):
        for number in range(2):
            (job,) = self.launcher.launch([[*arguments, f"seed={2 ** (number + 1)}"]], initial_job_idx=number)
            print("value", job.return_value)

class Note(Callback):
    def on_job_end(self, config, job_return, **options):
        print("ended with seed", config.seed)
"""


def test_a_users_sweeper_gets_the_objective_and_callbacks_are_called(program, monkeypatch):
    Path("plugins/hydra_plugins").mkdir(parents=True)
    Path("plugins/hydra_plugins/mine.py").write_text(PLUGINS)
    Path("conf/hydra/sweeper").mkdir(parents=True)
    Path("conf/hydra/sweeper/doubling.yaml").write_text("_target_: hydra_plugins.mine.Doubling\n")
    monkeypatch.setenv("PYTHONPATH", str(Path("plugins").absolute()))
    plugins = ["hydra/sweeper=doubling", "+hydra.callbacks.note._target_=hydra_plugins.mine.Note"]
    command = [*program, "solve", SMALL, "--config-dir", "conf", "-m", *plugins, *QUICK]
    done = subprocess.run(command, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    assert [row["seed"] for row in rows()] == [2, 4]
    assert all(f"value {row['ttt']}" in done.stdout and f"with seed {row['seed']}" in done.stdout for row in rows())


def test_a_sweep_over_an_inert_setting_says_so(cli):
    done = cli("solve", SMALL, "-m", "search.accept.history=10,1000", *QUICK)
    assert "search.accept.history has no effect: search.accept.rule is annealing" in done.stderr
    assert (
        "no effect"
        not in cli("solve", SMALL, "-m", "search.accept.history=10,1000", "search.accept.rule=late", *QUICK).stderr
    )


INERT = ["search.accept.history=3", "search.accept.cooling=0.5", "search.weights.new_best=99", "travel.speed=5"]
INERT += ["search.destroy.patience=2", "search.guidance.period=3", "search.destroy.operators.calendars=99"]


@pytest.mark.parametrize("line", INERT)
def test_a_setting_that_is_called_inert_leaves_the_search_as_it_is(line, caplog):
    problem = equiroute.read(EXAMPLES / "medium-01.json")
    plain, changed = (equiroute.solve(problem, iterations=1500, workers=1, overrides=given) for given in ([], [line]))
    assert f"{line.partition('=')[0]} has no effect" in caplog.text
    assert changed.plan.routes == plain.plan.routes


def test_a_run_is_repeated_without_its_configs_and_differences_are_named(cli, save):
    day = json.loads(SMALL.read_text())
    assert cli("solve", save(day), "--config-dir", "conf", "+experiment=paper", *QUICK).returncode == 0
    Path("conf").rename("gone")
    done = cli("rerun", "out", "out=again")
    assert "The instance, the code and the libraries are the same." in done.stdout
    assert "The plan is the same" in done.stdout

    day["visits"][0]["duration"] += 7
    save(day)
    provenance = yaml.safe_load(Path("out/provenance.yaml").read_text())
    provenance["versions"]["numba"] = "0.1"
    save(provenance, "out/provenance.yaml")
    done = cli("rerun", "out", "out=changed")
    assert all(text in done.stdout for text in ("The instance differs", "numba was 0.1", "The plan differs"))
    assert cli("rerun", "out", "seed=2").returncode == 2


def test_a_complete_preset_needs_no_section_for_the_exact_method(cli):
    preset = yaml.safe_load((CONF_FOLDER / "search" / "default.yaml").read_text())
    del preset["exact"], preset["mip"]["baseline"]
    Path("conf/search/complete.yaml").write_text(yaml.safe_dump(preset))
    assert shown(cli, "search=complete")["search"]["exact"] == shown(cli)["search"]["exact"]
