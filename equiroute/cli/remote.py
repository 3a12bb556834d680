"""`cluster=job`, on the user's side."""

import logging
import shlex
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from equiroute.cli.arguments import BAD_INPUT, FAILED, VALID
from equiroute.cli.send import send_all
from equiroute.cli.text import print_plain
from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Pareto, Settings
from equiroute.experiments.checkpoint import CHECKPOINT
from equiroute.experiments.folders import claimed, set_earlier_results_aside
from equiroute.experiments.jobs_api import RESULTS, TICKET, JobsApi, Status, Ticket, read_ticket
from equiroute.experiments.runtime import Runtime
from equiroute.manager.identity import identity
from equiroute.problems.catalogue import AnyProblem, write_instance
from equiroute.problems.routing.formats.reading import read_plan_for
from equiroute.problems.routing.formats.sheets.tables import is_sheets
from equiroute.problems.routing.model import Problem
from equiroute.problems.routing.plan import write_plan
from equiroute.resuming import key_of

OWN_KEYS = ("out", "reference", "start", "cluster", "cluster.kind", "cluster.address", "cluster.detach")
POLL_SECONDS = 0.5
FETCH_SECONDS = 20
SILENT_SECONDS = 30

log = logging.getLogger("equiroute")


def submit(
    command: Sequence[str], problems: Sequence[AnyProblem], settings: Settings, folder: Path, overrides: Sequence[str]
) -> int:
    api = JobsApi(settings.cluster.address)
    with tempfile.TemporaryDirectory() as staged, claimed(folder):
        arguments = [*command, *(_stage(problem, Path(staged), number) for number, problem in enumerate(problems))]
        if isinstance(settings, Pareto) and settings.reference is not None:
            reference = Path(settings.reference)
            shutil.copy(reference / "front.parquet" if reference.is_dir() else reference, Path(staged, "reference"))
            arguments.append("reference=reference")
        if settings.start is not None and isinstance(problems[0], Problem):
            write_plan(read_plan_for(problems[0], Path(settings.start), True).plan, Path(staged, "start.json"))
            arguments.append("start=start.json")
        if any(map(_is_from_sheets, problems)):
            overrides = [line for line in overrides if line != "format=sheets"]
        set_earlier_results_aside(folder)
        for job in (path for path in folder.glob("[0-9]*") if "-m" in command and path.name.isdigit()):
            set_earlier_results_aside(job)
        ticket = _send(api, Path(staged), [*arguments, f"out={RESULTS}"], settings, overrides)
        ticket.write(folder)
    return _detach(ticket, folder) if settings.cluster.detach else _follow(api, ticket, folder)


def submit_resumption(settings: Settings, folder: Path, overrides: Sequence[str]) -> int:
    api = JobsApi(settings.cluster.address)
    with tempfile.TemporaryDirectory() as staged, claimed(folder):
        for path in (path for pattern in ("checkpoint*.*", "[0-9]*/checkpoint*.*") for path in folder.glob(pattern)):
            copy = Path(staged, RESULTS, path.relative_to(folder))
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)
        ticket = _send(api, Path(staged), ["resume", RESULTS], settings, overrides)
        ticket.write(folder)
    return _detach(ticket, folder) if settings.cluster.detach else _follow(api, ticket, folder)


def rejoin(folder: Path, overrides: Sequence[str]) -> int:
    ticket = read_ticket(folder)
    for line in overrides:
        if key_of(line) != "cluster.address":
            raise InputError(
                f"setting {shown(line)}: {folder} waits for a Ray job, of which only the address may change"
            )
        ticket = ticket._replace(address=line.partition("=")[2])
    try:
        api = JobsApi(ticket.address)
    except InputError as error:
        raise InputError(f"{error}{_without_the_job(folder)}") from None
    return _follow(api, ticket, folder)


def _is_from_sheets(problem: AnyProblem) -> bool:
    return isinstance(problem, Problem) and problem.clock is not None


def _stage(problem: AnyProblem, folder: Path, number: int) -> str:
    """A file keeps its name, which may be the problem's."""
    source = Path(problem.source)
    path = folder / "inputs" / str(number) / (source.name.strip(".") or "day")
    path.parent.mkdir(parents=True)
    if source.is_file() and not _is_from_sheets(problem):
        shutil.copy(source, path)
    else:  # a pipe cannot be read again, and the cluster may not reach the server that gave a sheet its times
        write_instance(problem, path := path.with_suffix(".json") if is_sheets(source) else path)
    return path.relative_to(folder).as_posix()


def _send(api: JobsApi, folder: Path, arguments: list[str], settings: Settings, overrides: Sequence[str]) -> Ticket:
    """The cluster cannot write to a store on this machine, so those records come back with the results."""
    tracking, lines = settings.tracking, [line for line in overrides if key_of(line) not in OWN_KEYS]
    is_here = tracking.kind != "none" and str(tracking.uri).startswith("sqlite")
    if is_here:
        lines = [*(line for line in lines if key_of(line) not in ("tracking", "tracking.kind")), "tracking=later"]
        lines.append(f"tracking.uri={tracking.uri}")
    job = api.submit(folder, {"identity": identity(), "arguments": [*arguments, *lines, "cluster=attach"]})
    return Ticket(api.address, job, tracking.uri if is_here and tracking.kind == "mlflow" else None)


def _detach(ticket: Ticket, folder: Path) -> int:
    print_plain(
        f"Submitted {ticket.job}. To follow it and get its results: equiroute resume {shlex.quote(str(folder))}"
    )
    return VALID


def _follow(api: JobsApi, ticket: Ticket, folder: Path) -> int:
    log.info("Following the Ray job %s. Ctrl-C ends it with the best plans so far.", ticket.job)
    with Runtime(signal.SIGINT, signal.SIGTERM) as runtime, claimed(folder):
        status, code = _watch(api, ticket, folder, runtime)
        (folder / TICKET).unlink()
        if code is None:
            log.error("equiroute: error: the job has ended without results%s", _without_the_job(folder))
            return BAD_INPUT if status.code == BAD_INPUT else FAILED
        if ticket.uri is not None:
            sent, failure = send_all(folder, ticket.uri)
            log.warning("%s.", failure or f"Runs recorded in {ticket.uri}: {sent}")
    if code != BAD_INPUT:
        print_plain(f"The job's {RESULTS} are in {folder}.")
    if (folder / CHECKPOINT).exists():
        command = shlex.join(["equiroute", "resume", str(folder), "cluster=job", f"cluster.address={ticket.address}"])
        print_plain(f"To go on from here: {command}")
    return code


def _watch(api: JobsApi, ticket: Ticket, folder: Path, runtime: Runtime) -> tuple[Status, int | None]:
    """Fetches the results now and then, so that they outlive the cluster."""
    printed, has_stopped, cause = 0, False, "no answer"
    heard = fetched = time.monotonic()
    while time.monotonic() - heard < SILENT_SECONDS:
        try:
            if runtime.stop.is_set() and not has_stopped:
                api.stop(ticket.job)
                has_stopped = True
            status, text = api.status(ticket.job), api.log(ticket.job)
            print(text[printed:], end="", file=sys.stderr, flush=True)
            printed = max(printed, len(text))
            if status.has_ended:
                return status, api.fetch(ticket.job, status.node, folder) if status.node else None
            heard = time.monotonic()
            if status.node and heard - fetched > FETCH_SECONDS:
                api.fetch(ticket.job, status.node, folder)
                heard = fetched = time.monotonic()
        except Exception as error:  # the line may be down for a moment
            cause = (str(error).splitlines() or ["no answer"])[0][:200]
        time.sleep(POLL_SECONDS)
    raise RuntimeError(
        f"cannot follow {ticket.job} at {ticket.address}, or fetch its results ({cause}); "
        f"`equiroute resume {shlex.quote(str(folder))}` tries again{_without_the_job(folder)}"
    )


def _without_the_job(folder: Path) -> str:
    command = f"equiroute resume {shlex.quote(str(folder))} cluster=local"
    return f"; `{command}` goes on from the last checkpoint that was fetched" * (folder / CHECKPOINT).exists()
