"""The checkpoint of a run, `equiroute-checkpoint/1`: a zip file of JSON and integers, with a copy of the problem."""

import hashlib
import io
import json
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from equiroute.conf.errors import InputError, shown
from equiroute.conf.extensions import digests
from equiroute.engine.search.cooperation.messages import Counters, OperatorStatistics
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Family, Solution
from equiroute.manager.identity import search_identity
from equiroute.manager.supervision.progress import Barrier, SearchProgress
from equiroute.problems.catalogue import AnyProblem, adapter, read_problem
from equiroute.problems.documents import Node, dumps
from equiroute.problems.files import write_whole
from equiroute.problems.model.plan_settings import settings_of_run
from equiroute.problems.model.problem import Convention

FORMAT = "equiroute-checkpoint/1"
CHECKPOINT = "checkpoint.zip"
INSTANCE = "checkpoint-instance.json"
HEAD, PLANS, HISTORY = "run.json", "plans.bin", "history.bin"
INTEGER = np.dtype("<i8")

Facts = dict[str, Any]


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    facts: Facts
    members: Mapping[str, bytes]

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Report a malformed value as a damaged checkpoint, for code that reads the content without checking it."""
        try:
            yield
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise _damaged(self.path, f"{type(error).__name__}: {error}") from None


def write_checkpoint(folder: Path, facts: Facts, members: Mapping[str, bytes]) -> None:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(HEAD, json.dumps({"format": FORMAT, **facts}))
        for name, content in members.items():
            archive.writestr(name, content, zipfile.ZIP_DEFLATED if name == PLANS else zipfile.ZIP_STORED)
    write_whole(folder / CHECKPOINT, packed.getvalue(), durably=True)


def read_checkpoint(folder: Path) -> Checkpoint:
    path = folder / CHECKPOINT
    try:
        with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}  # verifies their checksums
        facts = json.loads(members.pop(HEAD))
        found = facts["format"]
        if found == FORMAT:
            facts["run"] = uuid.UUID(str(facts["run"])).hex
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or 'it is damaged'}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, LookupError, TypeError, ValueError) as error:
        raise _damaged(path, str(error)) from None
    if found != FORMAT:
        raise InputError(f"{path}: expected the format {FORMAT!r}, found {shown(found)}; a later release may read it")
    return Checkpoint(path, facts, members)


def remove_checkpoint(folder: Path) -> None:
    for path in (folder / CHECKPOINT, *folder.glob(INSTANCE.replace(".", "*."))):
        path.unlink(missing_ok=True)


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: this checkpoint is damaged ({shown(cause, 100)}); the plans beside it are untouched")


def store_problem(problem: AnyProblem, path: Path) -> Facts:
    """Write a copy of the problem, and return the facts that `stored_problem` needs."""
    content = dumps(adapter(problem).document()).encode()
    write_whole(path, content, durably=True)
    facts: Facts = {"file": path.name, "name": problem.name, "sha256": hashlib.sha256(content).hexdigest()}
    return facts | adapter(problem).stored_facts()


def stored_problem(
    checkpoint: Checkpoint, facts: Facts, format_name: str | None, given: Path | None = None
) -> AnyProblem:
    """Read the copy of the problem. It is refused if the original file, or `given` in its place, now differs."""
    copy, refusal = checkpoint.path.with_name(facts["file"]), f"{checkpoint.path}: it is for another instance"
    if "read_with" not in facts:  # an older checkpoint has these only among the run's settings
        facts = facts | {"read_with": settings_of_run(Node(checkpoint.facts.get("settings", {}), str(checkpoint.path)))}
    problem = copied_problem(copy, facts)
    if hashlib.sha256(copy.read_bytes()).hexdigest() != facts["sha256"]:
        raise InputError(f"{refusal} than {copy}; it is for {shown(facts['name'])} as that was when the run began")
    source = given or (Path(facts["source"]) if facts["source"] and Path(facts["source"]).is_file() else None)
    if "origin" in (Convention(*facts.get("convention") or ()).request or {}):
        return problem  # release 0.1 converted a VROOM request's times differently, so the two cannot be compared
    if source is not None and source.resolve() != copy.resolve() and not _holds(source, format_name, problem):
        hint = f"; to go on with the day as it was, name {copy} after the folder"
        raise InputError(f"{refusal} than {source} now holds{hint}")
    return problem


def copied_problem(copy: Path, facts: Facts) -> AnyProblem:
    """Read a copy that `store_problem` wrote, with the facts that it returned."""
    return adapter(read_problem(copy, {})).restored(facts)


def _holds(path: Path, format_name: str | None, problem: AnyProblem) -> bool:
    with suppress(InputError):
        original = read_problem(path, {"format": format_name, **adapter(problem).scaling_settings()})
        return adapter(original).digest() == adapter(problem).digest()
    return False


def _code_identity() -> str:
    return " ".join([search_identity(), *digests().values()])


def packed_progress(progress: SearchProgress) -> tuple[Facts, dict[str, bytes]]:
    """Only the codes of solutions are stored. They are evaluated again when they are read."""
    numbers = {solution: number for number, solution in enumerate(progress.solutions)}
    facts = {
        "plans": [{"shape": solution.code.shape, "worker": solution.origin} for solution in numbers],
        "best": [numbers[solution] for solution in progress.best.values()],
        "archive": [[stamp, numbers[solution]] for stamp, solution in progress.archive.items()],
        "elites": [numbers[solution] for solution in progress.elites],
        "counters": {worker: asdict(counters) for worker, counters in progress.counters.items()},
        "operators": {worker: [row._asdict() for row in rows] for worker, rows in progress.operators.items()},
        "replacements": progress.replacements,
        "seconds": progress.seconds,
        "is_over": progress.is_over,
        "exchanges": progress.exchanges,
        "code": _code_identity() if progress.is_replayable else None,
    }
    members = {PLANS: b"".join(solution.code.astype(INTEGER).tobytes() for solution in numbers)}
    if (barrier := progress.barrier) is not None:
        facts["barrier"] = {"exchanges": barrier.exchanges, "workers": len(barrier.workers)}
        members |= {"snapshots/manager": barrier.manager, "snapshots/advice": barrier.replies}
        members |= {f"snapshots/{index}": worker for index, worker in enumerate(barrier.workers)}
    return facts, members


def stored_progress(checkpoint: Checkpoint, family: Family, orderings: Sequence[Ordering]) -> SearchProgress:
    with checkpoint.reading():
        facts, members = checkpoint.facts["standing"], checkpoint.members
        solutions, known = list(_solutions(checkpoint, family)), {spec.name for spec in fields(Counters)}
        progress = SearchProgress(
            best=dict(zip(orderings, (solutions[number] for number in facts["best"]), strict=True)),
            archive={int(stamp): solutions[number] for stamp, number in facts["archive"]},
            elites=tuple(solutions[number] for number in facts["elites"]),
            counters={
                int(worker): Counters(**{name: counts[name] for name in known & set(counts)})
                for worker, counts in facts["counters"].items()
            },
            operators={
                int(worker): [OperatorStatistics(**row) for row in rows] for worker, rows in facts["operators"].items()
            },
            replacements={int(worker): int(count) for worker, count in facts["replacements"].items()},
            seconds=float(facts["seconds"]),
            is_over=bool(facts["is_over"]),
            is_replayable=facts["code"] == _code_identity(),
        )
        if progress.is_replayable:
            progress.exchanges = int(facts["exchanges"])
        if progress.is_replayable and (barrier := facts.get("barrier")):
            workers = tuple(members[f"snapshots/{index}"] for index in range(barrier["workers"]))
            progress.barrier = Barrier(
                barrier["exchanges"], members["snapshots/manager"], members["snapshots/advice"], workers
            )
    return progress


def _solutions(checkpoint: Checkpoint, family: Family) -> Iterator[Solution]:
    integers, first = np.frombuffer(checkpoint.members[PLANS], INTEGER), 0
    for entry in checkpoint.facts["standing"]["plans"]:
        code = integers[first : first + int(np.prod(entry["shape"]))].astype(np.int64).reshape(entry["shape"])
        first += code.size
        if (solution := family.evaluate(code)) is None:
            raise _damaged(checkpoint.path, "a plan in it does not fit the instance")
        yield replace(solution, origin=int(entry["worker"]))
