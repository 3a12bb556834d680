"""The checkpoint of a sweep: the command that defines its jobs. Each job that has begun has a checkpoint too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from equiroute.conf.addresses import public_argument
from equiroute.conf.errors import InputError
from equiroute.experiments.storage.checkpoint import (
    CHECKPOINT,
    INSTANCE,
    Checkpoint,
    Facts,
    remove_checkpoint,
    store_problem,
    stored_problem,
    write_checkpoint,
)
from equiroute.experiments.storage.folders import back_up_earlier_results
from equiroute.problems.catalogue import AnyProblem


@dataclass(frozen=True)
class Sweep:
    command: str
    problems: Mapping[str, AnyProblem]
    overrides: Sequence[str]
    folder: Path
    run: str | None = None  # if it is resumed
    digest: str | None = None  # of its settings, if they come from a user's configs
    has_extensions: bool = False


def store_sweep(sweep: Sweep, run: str, count: int, format_name: str | None) -> None:
    folder = sweep.folder
    try:
        back_up_earlier_results(folder)
        for job in (folder / str(number) for number in range(count)):
            if (job / CHECKPOINT).exists():  # else resuming this sweep would continue that earlier job
                back_up_earlier_results(job)
        instances = {
            name: store_problem(problem, folder / INSTANCE.replace(".", f"-{number}."))
            for number, (name, problem) in enumerate(sweep.problems.items())
        }
        facts: Facts = {"command": sweep.command, "run": run, "instances": instances, "instance_format": format_name}
        facts |= {"digest": sweep.digest, "has_extensions": sweep.has_extensions}
        write_checkpoint(folder, facts | {"sweep": list(map(public_argument, sweep.overrides))}, {})
    except OSError as error:
        raise InputError(f"setting out: cannot write to {folder}: {error.strerror}") from None


def stored_sweep(checkpoint: Checkpoint) -> Sweep:
    with checkpoint.reading():
        facts = checkpoint.facts
        problems = {
            name: stored_problem(checkpoint, stored, facts["instance_format"])
            for name, stored in facts["instances"].items()
        }
        stored = list(map(str, facts["sweep"])), checkpoint.path.parent, facts["run"], facts.get("digest")
        return Sweep(facts["command"], problems, *stored, bool(facts.get("has_extensions")))


def close_sweep(folder: Path, count: int) -> None:
    for path in (folder, *(folder / str(number) for number in range(count))):
        remove_checkpoint(path)
