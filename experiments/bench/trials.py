"""The trials of a benchmark. All are checked before the first starts, so that a bad file is not found after an hour."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

from equiroute.conf.errors import InputError
from equiroute.conf.settings import DEFAULT_SECONDS, PEERS, Bench, Settings
from equiroute.engine.search.ordering import Names
from equiroute.experiments.bench.peers.support import require_peer
from equiroute.experiments.bench.references import DEFAULT_MEASURE, Reference, read_references
from equiroute.experiments.bench.rows import TIE
from equiroute.experiments.bench.scaling import variants
from equiroute.problems.catalogue import AnyProblem, adapter, read_problem
from equiroute.problems.formats.sol import cost_measure
from equiroute.problems.kit.instance import Instance
from equiroute.problems.model.plan_settings import FACTOR, key_of

OURS = "equiroute"
SUFFIXES = (".json", ".vrp", ".txt", ".tsp", ".atsp", ".dat", "")
SUBFOLDER = "instances"


@dataclass(frozen=True)
class Trial:
    """One solver on one instance with one seed."""

    instance: str
    group: str
    path: Path
    format: str | None
    rounding: str | None
    references: Mapping[Names, tuple[float, ...]]
    solver: str
    seed: int
    seconds: float | None  # None under an iteration budget
    overrides: tuple[str, ...]  # of `equiroute solve`
    out: Path
    duration_factor: float = 1
    tie: float = TIE
    is_proven: bool = False

    @property
    def key(self) -> str:
        """A hash of everything that affects the result. A stored trial with the same key is not run again."""
        package = self.solver if self.solver in PEERS else OURS
        relevant = [line for line in self.overrides if not line.startswith("tracking")] if package == OURS else []
        relevant += [f"durations x {self.duration_factor}"] if self.duration_factor != 1 else []
        facts = self.instance, self.solver, version(package), self.seed, self.seconds, self.rounding, self.references
        return hashlib.sha256(repr((facts, relevant)).encode() + self.path.read_bytes()).hexdigest()[:16]


def list_trials(
    folder: Path, settings: Bench, overrides: Sequence[str], out: Path, check: Callable[[AnyProblem, Settings], object]
) -> Iterator[Trial]:
    """All solvers of an instance run back to back, so that a slow spell of the machine affects them alike."""
    peers = [name for name in settings.against if name in PEERS]
    if peers and settings.budget.iterations is not None:
        raise InputError(f"setting against: {peers[0]} needs budget.seconds, since its iterations are not ours")
    if settings.scaling and (settings.against or settings.workers is not None):
        raise InputError("setting scaling: it chooses the workers and what they are compared with; leave both out")
    is_overruled = FACTOR in map(key_of, overrides)
    for name, listed in read_references(folder, settings.instances, settings.reference).items():
        path, factor = _find(folder, name), settings.duration_factor if is_overruled else listed.duration_factor
        reading = {"format": settings.format, "rounding": settings.rounding or listed.rounding, FACTOR: factor}
        problem = read_problem(path, reading)
        references = _references(listed, problem, peers)
        ordering = next(iter(references))
        orderings = "all" if listed.by_ordering else "given"
        checked = replace(settings, objectives=list(ordering), orderings=orderings, out=str(out))
        check(
            problem, replace(checked, workers=max(settings.scaling) * len(references)) if settings.scaling else checked
        )

        rounding = adapter(problem).scaling_settings().get("rounding")
        lines = [f"objectives=[{','.join(ordering)}]", f"orderings={orderings}"]
        lines += [f"rounding={rounding}"] if rounding else []
        lines += ["options.transfers=false"] if listed.objective.endswith("without_transfers") else []
        lines += [f"duration_factor={factor}"] if factor != 1 else []
        lines += ["workers=1"] if peers and settings.workers is None else []  # peers use one core
        seconds = None
        if settings.budget.iterations is None:
            seconds = settings.budget.seconds or settings.seconds.get(name.split("-")[0], DEFAULT_SECONDS)
            lines.append(f"budget.seconds={seconds}")
        group, solvers = _group(folder, name, listed), _solvers(settings, overrides, lines, seconds, len(references))
        for seed in dict.fromkeys(settings.seeds or [settings.seed]):
            for solver, (arguments, its_seconds) in solvers.items():
                place = out / solver / name / (f"seed-{seed}" if settings.seeds else "")
                instance = name, group, path, settings.format, rounding, references
                run = solver, seed, its_seconds, (*arguments, f"seed={seed}"), place
                yield Trial(*instance, *run, factor, listed.tie, listed.is_proven)


def _solvers(
    settings: Bench, overrides: Sequence[str], lines: Sequence[str], seconds: float | None, num_orderings: int
) -> dict[str, tuple[list[str], float | None]]:
    """The overrides and the seconds of each. `lines` are those of the instance."""
    if not settings.scaling:
        return {solver: ([*_overrides_of(solver, overrides), *lines], seconds) for solver in (OURS, *settings.against)}
    budget = replace(settings.budget, seconds=seconds or settings.budget.seconds)
    return {
        variant.solver: ([*overrides, *lines, *variant.overrides(budget, num_orderings)], variant.seconds(seconds))
        for variant in variants(settings.scaling)
    }


def _find(folder: Path, name: str) -> Path:
    for path in (parent / (name + suffix) for parent in (folder, folder / SUBFOLDER) for suffix in SUFFIXES):
        if path.is_file():
            return path
    raise InputError(f"{folder / name}: bks.csv lists it, but there is no such {', '.join(SUFFIXES[:-1])} file")


def _group(folder: Path, name: str, listed: Reference) -> str:
    if listed.by_ordering:
        return name.split("-")[0]
    letters = re.match(r"[^\W\d_]+", listed.alias)
    return letters[0] if letters else (folder / name).absolute().parent.resolve().name


def _references(listed: Reference, problem: AnyProblem, peers: Sequence[str]) -> dict[Names, tuple[float, ...]]:
    """The reference values by ordering, under the problem's names of measures. Refuses peers that cannot solve it."""
    if isinstance(problem, Instance):
        if peers:
            cause = f"{peers[0]} solves routing problems, and {problem.source} is {problem.FORMAT}"
            raise InputError(f"setting against: {cause}")
        name = listed.objective if listed.objective in problem.MEASURES else problem.OBJECTIVES[0]
        return listed.vectors if listed.by_ordering else {(name,): next(iter(listed.vectors.values()))[-1:]}
    references = {
        tuple(cost_measure(problem) if name == DEFAULT_MEASURE else name for name in ordering): values
        for ordering, values in listed.vectors.items()
    }
    for peer in peers:
        require_peer(peer, problem, next(iter(references)))
    return references


def _overrides_of(solver: str, ours: Sequence[str]) -> list[str]:
    if solver == "independent":
        return [*ours, "search.exchange.enabled=false"]
    if solver == OURS or solver in PEERS:
        return list(ours)
    return [*(line for line in ours if not line.lstrip("+~").startswith("search")), f"search={solver}"]
