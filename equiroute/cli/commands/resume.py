"""`equiroute resume`."""

from dataclasses import replace

from equiroute.cli import remote, runs
from equiroute.cli.arguments import NO_VALID_PLAN, VALID, split_arguments
from equiroute.cli.text import print_plain
from equiroute.conf.errors import InputError
from equiroute.experiments.remote.jobs_api import TICKET
from equiroute.experiments.storage.checkpoint import CHECKPOINT
from equiroute.experiments.storage.tables import read_table
from equiroute.experiments.sweeps.checkpoint import stored_sweep
from equiroute.problems.model.plan import read_plan
from equiroute.problems.model.plan_settings import key_of
from equiroute.resuming import open_checkpoint, require_extensions_again, resumed_job


def main(arguments: list[str]) -> int:
    (folder, *files), overrides = split_arguments("resume", arguments, ("DIR",), takes_more=True)
    if len(files) > 1:
        raise InputError("usage: equiroute resume DIR [FILE] [key=value ...]")
    keys = set(map(key_of, overrides))
    if (folder / TICKET).exists() and "cluster" not in keys:
        return remote.rejoin(folder, overrides)
    if (folder / "history.parquet").exists() and not (folder / CHECKPOINT).exists():
        print_plain(f"{folder}: this run has ended, and its results are complete.")
        return VALID if read_plan(folder / "plan.json").feasible else NO_VALID_PLAN
    if (folder / "sweep.parquet").exists() and not (folder / CHECKPOINT).exists():
        print_plain(f"{folder}: this sweep has ended, and its results are complete.")
        return VALID if all(read_table(folder / "sweep.parquet").to_pydict().get("feasible", ())) else NO_VALID_PLAN
    checkpoint = open_checkpoint(folder, overrides)
    if "sweep" not in checkpoint.facts:
        job = resumed_job(checkpoint, overrides, *files)
        if job.settings.cluster.kind == "job":
            return remote.submit_resumption(job.settings, folder, overrides)
        return runs.run_job(job, checkpoint)
    if files or "workers" in keys:
        raise InputError(f"{folder}: a sweep goes on with its own files and workers")
    sweep = stored_sweep(checkpoint)
    require_extensions_again(folder, sweep.has_extensions, overrides)
    outdated = keys | {"extensions"} | ({"cluster.address", "cluster.detach"} if "cluster" in keys else set())
    lines = [line for line in sweep.overrides if key_of(line) not in outdated]
    return runs.resume_sweep(replace(sweep, overrides=[*lines, "extensions=[]", *overrides]), overrides)
