"""`equiroute rerun`."""

from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path

from equiroute.cli import runs
from equiroute.cli.arguments import split_arguments
from equiroute.cli.text import print_plain
from equiroute.compose import default_search
from equiroute.conf.errors import InputError
from equiroute.experiments.run.job import Job, prepare
from equiroute.experiments.run.result import Result
from equiroute.experiments.storage.folders import reserved_folder
from equiroute.experiments.storage.provenance import Provenance, read_provenance
from equiroute.experiments.storage.publish import provenance_of
from equiroute.experiments.storage.stored_runs import stored_settings
from equiroute.problems.model.plan import Plan, read_plan
from equiroute.resuming import repeated_settings


def main(arguments: list[str]) -> int:
    (folder, *files), overrides = split_arguments("rerun", arguments, ("DIR",), optional=1)
    if (folder / "sweep.parquet").exists():
        raise InputError(f"{folder}: this is a sweep; name one of its jobs, such as {folder / '0'}")
    if not folder.is_dir() or not (record := stored_settings(folder)):
        raise InputError(f"{folder}: expected the folder of a run, with its settings.yaml")
    before = read_provenance(folder)
    settings, mixed = repeated_settings(folder / "settings.yaml", record, before, overrides)
    if not files and not (before and before.source and Path(before.source).exists()):
        cause = f"{before.source} is gone" if before and before.source else "it does not record its instance's file"
        raise InputError(f"{folder}: {cause}; name the file after the folder")
    problem = runs.read(files[0] if files else Path(str(before and before.source)), settings, ["duration_factor="])
    with nullcontext(Path(settings.out)) if settings.out else reserved_folder(problem.name) as out:
        job = prepare(problem, replace(settings, out=str(out)), default_search(), mixed)
        if job.settings.cluster.kind == "job":
            raise InputError("setting cluster: job is for the commands solve, pareto and resume; here, use attach")
        earlier = None
        with suppress(InputError):  # the run may have been killed before its first plan
            earlier = read_plan(folder / "plan.json")
        for line in list(_differences(before, job)) or ["The instance, the code and the libraries are the same."]:
            print_plain(line)
        return runs.run_job(job, then=lambda result: print_plain(_outcome(earlier, result)))


def _differences(before: Provenance | None, job: Job) -> Iterator[str]:
    now = provenance_of(job)
    if before is None:
        yield "The first run recorded neither its instance's hash nor its versions."
    elif before.sha256 != now.sha256:
        yield f"The instance differs: its SHA-256 was {before.sha256[:12]}, and is {now.sha256[:12]}."
    for name in {**before.versions, **now.versions} if before else ():
        if before and (old := before.versions.get(name)) != (new := now.versions.get(name)):
            yield f"Differs: {name} was {old or 'absent'}, and is {new or 'absent'}."
    stop = job.settings.stop
    if job.settings.budget.iterations is None or any(value is not None for value in vars(stop).values()):
        yield "A run that ends by the clock or by a setting under stop does not repeat exactly."


def _outcome(earlier: Plan | None, result: Result) -> str:
    if earlier is None:
        return "The first run left no plan to compare with."
    if earlier.routes == result.plan.routes:
        return "The plan is the same as in the first run."
    changes = (
        f"{name} was {earlier.objectives[name]:.10g}, and is {value:.10g}"
        for name, value in result.objectives.items()
        if earlier.objectives.get(name, value) != value
    )
    return f"The plan differs from that of the first run: {'; '.join(changes) or 'its objectives are the same'}."
