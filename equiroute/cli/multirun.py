"""A sweep through Hydra's plugins: a sweeper chooses the jobs, and a launcher runs them."""

import json
import logging
import math
import os
import signal
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, chdir, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig, OmegaConf

from equiroute.compose import Composer, load_settings
from equiroute.conf.addresses import secrets_in
from equiroute.conf.errors import InputError
from equiroute.conf.settings import SCHEMAS, Tracking
from equiroute.configs import escaped, private_hydra, reporting_faults
from equiroute.experiments.reporting.tracking import DistantParent
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.storage.checkpoint import remove_checkpoint
from equiroute.experiments.sweeps.checkpoint import Sweep
from equiroute.experiments.sweeps.comparison import job_row
from equiroute.experiments.sweeps.launcher import Outcome, Variant, run_variant, with_core_shares
from equiroute.overrides import is_sweep, is_text, parse
from equiroute.problems.files import write_whole
from equiroute.problems.model.plan_settings import key_of
from equiroute.sweeping import SweepRun, all_variants, variant_for

INSTANCE_KEY = "instance_number"
OUR_LAUNCHER, BASIC_SWEEPER = "equiroute", "basic"

log = logging.getLogger("equiroute")


class Translation:
    """Between the user's overrides and Hydra's. Texts, and what Hydra's grammar cannot hold, stay on our side."""

    def __init__(self, sweep: Sweep) -> None:
        composer, self.sweep = Composer(sweep.command, sweep.overrides), sweep
        self.configs, self._users_keys = composer.configs, dict[str, str]()
        count = len(sweep.problems)
        self.lines = [f"+{INSTANCE_KEY}=range({count})"] if count > 1 else []
        for line in (line for line in composer.lines if not is_text(line)):
            written, _, value = line.partition("=")
            if (override := parse(line)).is_delete() and not composer.options(override.key_or_group):
                continue
            key = written if override.is_delete() else composer.hydra_key(override.key_or_group)
            if not all(part.isidentifier() for part in key.lstrip("+~").replace("/", ".").split(".")):
                key = f"++weighted_sum_{len(self.lines)}"
            self._users_keys[key] = written
            self.lines.append(f"{key}={value}" if "=" in line else key)

    def job(self, hydra_lines: Sequence[str]) -> tuple[str, list[str]]:
        """The name of the instance, and all overrides, of a job that a sweeper has chosen."""
        values = dict(line.split("=", 1) for line in hydra_lines if "=" in line)
        name = list(self.sweep.problems)[int(values.pop(f"+{INSTANCE_KEY}", 0))]
        chosen = {key_of(users): f"{users}={value}" for key, value in values.items() for users in [self._of(key)]}
        lines = []
        for line in self.sweep.overrides:
            is_swept = key_of(line) in chosen and is_sweep(line)
            lines.append(chosen[key_of(line)] if is_swept else line)
        return name, lines + [line for key, line in chosen.items() if key not in map(key_of, lines)]

    def _of(self, key: str) -> str:
        return self._users_keys.get(key, key)


def score_of(outcome: Outcome) -> float:
    """What a sweeper that optimises gets back: the first objective, or infinity without a valid plan."""
    result = outcome.result
    return next(iter(result.objectives.values())) if result and result.feasible and not outcome.error else math.inf


class SharedTask:
    """The task function for Equiroute's launcher, which takes a whole batch of jobs at once."""

    def __init__(self, run: SweepRun, translation: Translation, watch: Callable[[Outcome], None]) -> None:
        self._run, self._translation, self._watch = run, translation, watch

    def __call__(self, config: DictConfig) -> float:
        raise RuntimeError("the launcher runs these jobs itself")

    def run_batch(self, batch: Sequence[Sequence[str]], first: int) -> list[float]:
        run, numbers = self._run, range(first, first + len(batch))
        if run.is_complete:  # they have been prepared in the same order
            variants = [run.variants[number] for number in numbers]
        else:
            jobs = map(self._translation.job, batch)
            variants = [variant_for(run.sweep, number, *job) for number, job in zip(numbers, jobs, strict=True)]
        outcomes = run.launch(variants, self._watch)
        if run.runtime.stop.is_set():
            raise _StoppedError
        return list(map(score_of, outcomes))


class _StoppedError(Exception):
    """It ends the sweeper."""


class EquirouteLauncher(Launcher):
    """The jobs share one Ray and its cores."""

    __module__ = "hydra_plugins.equiroute"  # Hydra takes plugins only from that namespace

    def setup(self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig) -> None:
        self._task, self._config = cast(SharedTask, task_function), config
        self._callbacks, self._loader = hydra_context.callbacks, hydra_context.config_loader

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Sequence[JobReturn]:
        has_callbacks = bool(self._config.hydra.callbacks)
        configs = [self._loader.load_sweep_config(self._config, list(job)) for job in job_overrides if has_callbacks]
        for config in configs:
            self._callbacks.on_job_start(config, task_function=self._task)
        scores = self._task.run_batch(job_overrides, initial_job_idx)
        returns = [
            JobReturn(overrides=list(job), status=JobStatus.COMPLETED, _return_value=score)
            for job, score in zip(job_overrides, scores, strict=True)
        ]
        for config, returned in zip(configs, returns, strict=False):
            self._callbacks.on_job_end(config, returned)
        return returns


def _register_launcher() -> None:
    """As an installed module of that namespace, it would be imported by every other Hydra application too."""
    plugins = Plugins.instance()  # which imports the namespace, if any plugin is installed
    vars(sys.modules.setdefault("hydra_plugins", ModuleType("hydra_plugins"))).update(equiroute=sys.modules[__name__])
    plugins.register(EquirouteLauncher)


@dataclass(frozen=True)
class DistantTask:
    """The task function for any other launcher. It runs one job in whichever process it is sent to."""

    translation: Translation
    parent: str
    tracking: Tracking
    rows: Path  # a folder in which it leaves its row of the sweep's table
    cwd: str

    def __call__(self, config: DictConfig) -> float:
        hydra, sweep = HydraConfig.get(), self.translation.sweep
        name, lines = self.translation.job(cast(list[str], OmegaConf.to_container(hydra.overrides.task)))
        number, parent = int(hydra.job.num), DistantParent(self.parent, self.tracking)
        with chdir(self.cwd), Runtime(signal.SIGINT, signal.SIGTERM) as runtime:
            variant = self._variant(number, name, lines, hydra.runtime.output_dir)
            (variant,) = with_core_shares([variant], runtime, 1)
            outcome = run_variant(variant, variant.job.cores, runtime, parent)
            if outcome.result and not (outcome.error or outcome.result.interrupted):
                remove_checkpoint(Path(hydra.runtime.output_dir))
            write_whole(self.rows / f"{number}.json", json.dumps(job_row(outcome, parent, sweep.folder)))
        return score_of(outcome)

    def _variant(self, number: int, name: str, lines: list[str], out: str) -> Variant:
        """The launcher shares out the cores, so by default a job is one worker, without a Ray of its own."""
        sweep = self.translation.sweep
        settings = load_settings(sweep.command, SCHEMAS[sweep.command], lines)
        if settings.cluster.kind == "local" and not any(key_of(line).startswith("cluster") for line in lines):
            settings.cluster.kind = "inline"
        variant = variant_for(sweep, number, name, lines, replace(settings, workers=settings.workers or 1))
        return replace(variant, job=replace(variant.job, settings=replace(variant.job.settings, out=out)))


def hydra_config(command: str, overrides: Sequence[str]) -> Any:
    """Hydra's own config, from the overrides that are the same for all jobs."""
    composer = Composer(command, overrides)
    composer.lines = [line for line in composer.lines if not is_sweep(line)]
    return composer.config().hydra


def with_sweeper_params(overrides: Sequence[str], hydra: Any) -> list[str]:
    """As the basic sweeper reads them: its `params` come first, and a later override replaces one of the same key."""
    if hydra.runtime.choices["hydra/sweeper"] != BASIC_SWEEPER:
        return list(overrides)
    with reporting_faults("hydra.sweeper.params"):
        lines = [*(f"{key}={value}" for key, value in (hydra.sweeper.params or {}).items()), *overrides]
    repeats = ("--config-dir", "extensions")
    return list({line if key_of(line) in repeats else key_of(line): line for line in lines}.values())


def checked_run(sweep: Sweep, hydra: Any) -> SweepRun:
    """With all jobs checked, if they are known beforehand."""
    if hydra.runtime.choices["hydra/sweeper"] == BASIC_SWEEPER:
        variants = all_variants(sweep)
    else:
        fixed = [line for line in sweep.overrides if line.startswith("--") or not _is_users_sweep(line)]
        variants = [variant_for(sweep, 0, name, fixed) for name in sweep.problems]
    is_ours = (hydra.runtime.choices["hydra/launcher"], hydra.runtime.choices["hydra/sweeper"])
    run = SweepRun(sweep, variants, is_complete=is_ours == (OUR_LAUNCHER, BASIC_SWEEPER))
    addresses = (run.tracking.uri, variants[0].job.settings.travel.osrm)
    if is_ours[0] != OUR_LAUNCHER and any(secrets_in(address or "") for address in addresses):
        cause = "such a launcher may store its jobs, so an address must hold no password"
        raise InputError(f"setting hydra/launcher: {cause}; set MLFLOW_TRACKING_PASSWORD or PGPASSWORD")
    return run


def _is_users_sweep(line: str) -> bool:
    return not key_of(line).startswith("hydra") and is_sweep(line)


def sweep_with_hydra(run: SweepRun, hydra: Any, watch: Callable[[Outcome], None]) -> None:
    translation, folder = Translation(run.sweep), run.sweep.folder.absolute()
    with private_hydra(translation.configs) as application, suppress(_StoppedError), ExitStack() as stack:
        # The sweeper stores the whole config there, with any password that a user's file has.
        is_needed = not run.is_complete or hydra.callbacks
        hydras = folder if is_needed else Path(stack.enter_context(tempfile.TemporaryDirectory()))
        lines = [*translation.configs.hydra_lines, folder_line("hydra.sweep.dir", hydras), *translation.lines]
        if run.is_complete:
            lines.append("hydra.sweeper.params=null")  # they are among the overrides
        _register_launcher()
        if hydra.runtime.choices["hydra/launcher"] == OUR_LAUNCHER:
            application.multirun(translation.configs.name, SharedTask(run, translation, watch), lines, False)
            return
        run.parent.wait_until_open()
        with tempfile.TemporaryDirectory(dir=folder, prefix=".rows-") as rows:
            task = DistantTask(translation, run.parent.run, run.tracking, Path(rows), os.getcwd())
            try:
                with run.runtime.interruptible():
                    application.multirun(translation.configs.name, task, lines, False)
            finally:
                run.rows += (json.loads(path.read_text()) for path in Path(rows).glob("*.json"))


def run_with_hydra(command: str, overrides: Sequence[str], folder: Path, work: Callable[[], int]) -> int:
    """One run as a job of Hydra's, for the sake of its callbacks and of `hydra.job.env_set`."""
    translation, cwd = Translation(Sweep(command, {}, overrides, folder)), os.getcwd()
    lines = [*translation.configs.hydra_lines, folder_line("hydra.run.dir", folder), *translation.lines]

    def task(config: DictConfig) -> int:
        with chdir(cwd):
            return work()

    with private_hydra(translation.configs) as application:
        return int(application.run(translation.configs.name, task, lines, False).return_value)


def folder_line(key: str, folder: Path) -> str:
    return f"{key}={QuotedString(escaped(str(folder)), Quote.single).with_quotes()}"
