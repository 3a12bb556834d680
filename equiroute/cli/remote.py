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
from equiroute.cli.text import print_plain
from equiroute.conf.addresses import lacks_secret, public_address, public_argument, secrets_in, without_password
from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Pareto, Settings, Tracking
from equiroute.configs import CONFIG_DIR, split_configs
from equiroute.experiments.remote.jobs_api import RESULTS, TICKET, JobsApi, Status, Ticket, read_ticket
from equiroute.experiments.remote.staging import stage, stage_configs, stage_extensions
from equiroute.experiments.reporting.tracking import resolved_tracking, send_unsent
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.storage.checkpoint import CHECKPOINT
from equiroute.experiments.storage.folders import back_up_earlier_results, claimed
from equiroute.experiments.storage.stored_runs import with_recorded
from equiroute.manager.identity import identity
from equiroute.problems.catalogue import AnyProblem, adapter
from equiroute.problems.model.plan import write_plan
from equiroute.problems.model.plan_settings import key_of

# The settings that are not passed on to the job.
LOCAL_KEYS = {
    "out",
    "reference",
    "start",
    "extensions",
    "--config-dir",
    "travel.osrm",
    "cluster",
    "cluster.kind",
    "cluster.address",
    "cluster.detach",
}
POLL_SECONDS = 0.5
FETCH_SECONDS = 20
SILENT_SECONDS = 30

log = logging.getLogger("equiroute")


def submit(
    command: Sequence[str], problems: Sequence[AnyProblem], settings: Settings, folder: Path, overrides: Sequence[str]
) -> int:
    api = JobsApi(settings.cluster.address)
    with tempfile.TemporaryDirectory() as staged, Runtime(signal.SIGINT, signal.SIGTERM) as runtime:
        with runtime.interruptible():
            arguments = [*command, *(stage(problem, Path(staged), number) for number, problem in enumerate(problems))]
            if isinstance(settings, Pareto) and settings.reference is not None:
                reference = Path(settings.reference)
                shutil.copy(reference / "front.parquet" if reference.is_dir() else reference, Path(staged, "reference"))
                arguments.append("reference=reference")
            if settings.start is not None:
                start = adapter(problems[0]).read_plan(Path(settings.start), allows_unknown=True).plan
                write_plan(with_recorded(start, Path(settings.start)), Path(staged, "start.json"))
                arguments.append("start=start.json")
        with claimed(folder):
            back_up_earlier_results(folder)
            for job in (path for path in folder.glob("[0-9]*") if "-m" in command and path.name.isdigit()):
                back_up_earlier_results(job)
            ticket = _send(api, Path(staged), [*arguments, f"out={RESULTS}"], settings, overrides)
            ticket.write(folder)
        return _detach(ticket, folder) if settings.cluster.detach else _follow(api, ticket, folder, runtime)


def submit_resumption(settings: Settings, folder: Path, overrides: Sequence[str]) -> int:
    api = JobsApi(settings.cluster.address)
    with tempfile.TemporaryDirectory() as staged, Runtime(signal.SIGINT, signal.SIGTERM) as runtime:
        with claimed(folder):
            for path in (*folder.glob("checkpoint*.*"), *folder.glob("[0-9]*/checkpoint*.*")):
                copy = Path(staged, RESULTS, path.relative_to(folder))
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(path, copy)
            ticket = _send(api, Path(staged), ["resume", RESULTS], settings, overrides)
            ticket.write(folder)
        return _detach(ticket, folder) if settings.cluster.detach else _follow(api, ticket, folder, runtime)


def rejoin(folder: Path, overrides: Sequence[str]) -> int:
    ticket = read_ticket(folder)
    for line in overrides:
        if key_of(line) == "cluster.address":
            ticket = ticket._replace(address=line.partition("=")[2])
        elif key_of(line) == "tracking.uri" and ticket.uri is not None:
            ticket = ticket._replace(uri=resolved_tracking(Tracking(line.partition("=")[2], "", "mlflow")).uri)
        else:
            raise InputError(
                f"setting {shown(public_argument(line))}: {folder} waits for a Ray job, "
                "of which only the address may change"
            )
    try:
        api = JobsApi(ticket.address)
    except InputError as error:
        raise InputError(f"{error}{_local_resume_hint(folder)}") from None
    with Runtime(signal.SIGINT, signal.SIGTERM) as runtime:
        return _follow(api, ticket, folder, runtime)


def _send(api: JobsApi, folder: Path, arguments: list[str], settings: Settings, overrides: Sequence[str]) -> Ticket:
    """Submit the job. If the MLflow store is local or needs a password, the records come back with the results."""
    tracking, lines = settings.tracking, [public_argument(line) for line in overrides if key_of(line) not in LOCAL_KEYS]
    uri = str(resolved_tracking(tracking).uri)
    is_local = tracking.kind != "none" and (uri.startswith("sqlite") or bool(secrets_in(uri)))
    if is_local:
        lines = [line for line in lines if key_of(line) not in ("tracking", "tracking.kind", "tracking.uri")]
        lines += ["tracking=later", f"tracking.uri={public_address(uri)}"]
    lines += ["cluster=attach", *stage_extensions(settings.extensions, folder)]
    if configs := stage_configs(split_configs("solve", overrides)[0].folders, folder):
        lines += [
            *(CONFIG_DIR + copy for copy in configs),
            "cluster.kind=attach",
            "~cluster.address",
            "cluster.detach=false",
        ]
    job = api.submit(folder, {"identity": identity(), "arguments": [*arguments, *lines]})
    return Ticket(api.address, job, uri if is_local and tracking.kind == "mlflow" else None)


def _detach(ticket: Ticket, folder: Path) -> int:
    print_plain(
        f"Submitted {ticket.job}. To follow it and get its results: equiroute resume {shlex.quote(str(folder))}"
    )
    return VALID


def _follow(api: JobsApi, ticket: Ticket, folder: Path, runtime: Runtime) -> int:
    log.info("Following the Ray job %s. Ctrl-C ends it with the best plans so far.", ticket.job)
    with claimed(folder):
        status, code = _watch(api, ticket, folder, runtime)
        (folder / TICKET).unlink()
        if code is None:
            cause = "was interrupted before it had" if runtime.stop.is_set() else "has ended without"
            log.error("equiroute: error: the job %s results%s", cause, _local_resume_hint(folder))
            return BAD_INPUT if status.code == BAD_INPUT else FAILED
        if ticket.uri is not None:
            _record(folder, ticket.uri)
    if code != BAD_INPUT:
        print_plain(f"The job's {RESULTS} are in {folder}.")
    if (folder / CHECKPOINT).exists():
        address = f"cluster.address={public_address(ticket.address)}"
        print_plain(f"To go on from here: {shlex.join(['equiroute', 'resume', str(folder), 'cluster=job', address])}")
    return code


def _record(folder: Path, uri: str) -> None:
    if lacks_secret(uri):
        command = f"equiroute send {shlex.quote(str(folder))} tracking.uri=ADDRESS"
        log.warning("The password of %s is not stored, so the records for MLflow wait for `%s`.", uri, command)
    else:
        sent, failure = send_unsent(folder, uri)
        log.warning("%s.", failure or f"Runs recorded in {public_address(uri)}: {sent}")


def _watch(api: JobsApi, ticket: Ticket, folder: Path, runtime: Runtime) -> tuple[Status, int | None]:
    """Print the job's log until it ends. Its results are fetched now and then, so that they outlive the cluster."""
    printed, has_stopped, cause = 0, False, "no answer"
    answered = fetched = time.monotonic()
    while time.monotonic() - answered < SILENT_SECONDS:
        try:
            if runtime.stop.is_set() and not has_stopped:
                api.stop(ticket.job)
                has_stopped = True
            status, text = api.status(ticket.job), api.log(ticket.job)
            print(text[printed:], end="", file=sys.stderr, flush=True)
            printed = max(printed, len(text))
            if status.has_ended:
                return status, api.fetch(ticket.job, status.node, folder) if status.node else None
            answered = time.monotonic()
            if status.node and answered - fetched > FETCH_SECONDS:
                api.fetch(ticket.job, status.node, folder)
                answered = fetched = time.monotonic()
        except Exception as error:  # the connection may be down for a moment
            cause = without_password((str(error).splitlines() or ["no answer"])[0])[:200]
        time.sleep(POLL_SECONDS)
    raise RuntimeError(
        f"cannot follow {ticket.job} at {public_address(ticket.address)}, or fetch its results ({cause}); "
        f"`equiroute resume {shlex.quote(str(folder))}` tries again{_local_resume_hint(folder)}"
    )


def _local_resume_hint(folder: Path) -> str:
    command = f"equiroute resume {shlex.quote(str(folder))} cluster=local"
    return f"; `{command}` goes on from the last checkpoint that was fetched" * (folder / CHECKPOINT).exists()
