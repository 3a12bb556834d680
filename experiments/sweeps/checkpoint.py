"""A sweep's own checkpoint: the command that makes its jobs. Each job that has begun has a checkpoint too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from equiroute.conf.addresses import public_argument
from equiroute.conf.errors import InputError
from equiroute.experiments.storage.checkpoint import (
    CHECKPOINT,
    INSTANCE,
    Checkpoint,
    remove_checkpoint,
    store_problem,
    stored_problem,
    write_checkpoint,
)
from equiroute.experiments.storage.folders import set_earlier_results_aside
from equiroute.problems.catalogue import AnyProblem


@dataclass(frozen=True)
class Sweep:
    command: str
    problems: Mapping[str, AnyProblem]
    overrides: Sequence[str]
    folder: Path
    run: str | None = None  # if it is resumed


def store_sweep(sweep: Sweep, run: str, count: int, format_name: str | None) -> None:
    folder = sweep.folder
    try:
        set_earlier_results_aside(folder)
        for job in (folder / str(number) for number in range(count)):
            if (job / CHECKPOINT).exists():  # or a resumed sweep would take it for its own
                set_earlier_results_aside(job)
        instances = {
            name: store_problem(problem, folder / INSTANCE.replace(".", f"-{number}."))
            for number, (name, problem) in enumerate(sweep.problems.items())
        }
        facts = {"command": sweep.command, "run": run, "instances": instances, "instance_format": format_name}
        write_checkpoint(folder, facts | {"sweep": list(map(public_argument, sweep.overrides))}, {})
    except OSError as error:
        raise InputError(f"setting out: cannot write to {folder}: {error.strerror}") from None


def stored_sweep(checkpoint: Checkpoint) -> Sweep:
    with checkpoint.reading():
        facts = checkpoint.facts
        problems = {
            name: stored_problem(checkpoint, own, facts["instance_format"]) for name, own in facts["instances"].items()
        }
        return Sweep(facts["command"], problems, list(map(str, facts["sweep"])), checkpoint.path.parent, facts["run"])


def close_sweep(folder: Path, count: int) -> None:
    for own in (folder, *(folder / str(number) for number in range(count))):
        remove_checkpoint(own)
