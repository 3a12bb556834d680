"""Reading finished runs from the folders of sweeps, benchmarks and single runs."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from equiroute.conf.errors import InputError, shown
from equiroute.experiments.reporting.indicators import Points
from equiroute.experiments.rows import Row
from equiroute.experiments.run.front import read_points
from equiroute.experiments.storage.provenance import read_provenance
from equiroute.experiments.storage.stored_runs import stored_settings
from equiroute.experiments.storage.tables import format_of_table, read_table
from equiroute.problems.model.plan import read_plan

# These settings do not make another method.
INCIDENTAL = {"out", "seed", "name", "tags", "tracking", "cluster", "report", "jobs", "trace"}
INCIDENTAL |= {"objectives", "extensions", "format", "reference"}


@dataclass(frozen=True)
class Run:
    instance: str
    objectives: tuple[str, ...]
    method: str
    seed: int
    value: float  # of the first objective; infinite without a valid plan
    seconds: float = 0  # of search
    curve: Sequence[tuple[float, float]] = ()  # the seconds and the value of each new best plan that serves all
    front: Points | None = None


def read_runs(folders: Sequence[Path]) -> list[Run]:
    """If several folders hold the same method on the same instance and seed, the folder's name tells them apart."""
    by_folder, singles = dict[Path, list[Run]](), dict[Path, dict[str, Any]]()
    for folder in dict.fromkeys(folders):
        try:
            if (folder / "sweep.parquet").exists():
                by_folder[folder] = list(_sweep_runs(folder))
            elif (folder / "bench.parquet").exists():
                by_folder[folder] = list(_bench_runs(folder))
            elif (folder / "history.parquet").exists():
                singles[folder] = stored_settings(folder)
                by_folder[folder] = [_single_run(folder, singles[folder])]
            else:
                raise InputError(f"{folder}: expected the folder of a finished sweep, benchmark or run")
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{folder}: a file is not as the run left it ({type(error).__name__}: {error})") from None
    for folder, method in _methods(singles).items():
        by_folder[folder] = [replace(run, method=method) for run in by_folder[folder]]
    counts = Counter(key for runs in by_folder.values() for key in set(map(_identity, runs)))
    clashes = any(count > 1 for count in counts.values())
    return [
        replace(run, method=f"{folder} {run.method}") if clashes else run
        for folder, runs in by_folder.items()
        for run in runs
    ]


def _identity(run: Run) -> tuple[Any, ...]:
    return run.instance, run.objectives, run.method, run.seed


def _rows(path: Path) -> list[Row]:
    table, wanted = read_table(path), f"equiroute-{path.stem}/1"
    if (found := format_of_table(table)) != wanted:
        raise InputError(f"{path}: expected the format {wanted!r}, found {shown(found)}")
    return table.to_pylist()


def _sweep_runs(folder: Path) -> Iterator[Run]:
    for row in _rows(folder / "sweep.parquet"):
        names, place = tuple(row["objectives"].split("-")), folder / (row.get("folder") or str(row["job"]))
        method = " ".join(word for word in row["settings"].split() if not word.startswith("objectives="))
        value = float(row[names[0]]) if row["feasible"] else math.inf
        run = Run(
            row["instance"], names, method or folder.resolve().name, row["seed"], value, row["search_seconds"] or 0
        )
        yield _with_details(run, place, is_front="hypervolume" in row)


def _bench_runs(folder: Path) -> Iterator[Run]:
    """They have no curves, since other solvers keep no history."""
    for row in (row for row in _rows(folder / "bench.parquet") if row["level"] == 1):
        value = float(row["value"]) if row["feasible"] else math.inf
        yield Run(row["instance"], tuple(row["ordering"].split("-")), row["solver"], row.get("seed", 1), value)


def _single_run(folder: Path, settings: Mapping[str, Any]) -> Run:
    plan, provenance = read_plan(folder / "plan.json"), read_provenance(folder)
    (first, *_) = names = tuple(plan.objectives)
    instance, seconds = (provenance.instance, provenance.search_seconds) if provenance else (plan.instance, 0)
    run = Run(
        instance, names, "", int(settings["seed"]), plan.objectives[first] if plan.feasible else math.inf, seconds
    )
    return _with_details(run, folder, is_front=(folder / "front.parquet").exists())


def _with_details(run: Run, folder: Path, is_front: bool) -> Run:
    if is_front:
        has_points = math.isfinite(run.value)
        return replace(run, front=read_points(folder, run.objectives) if has_points else None, value=math.nan)
    if not (math.isfinite(run.value) and (folder / "history.parquet").exists()):
        return run
    rows = [row for row in _rows(folder / "history.parquet") if row["ordering"] == "-".join(run.objectives)]
    curve = [(row["seconds"], row[run.objectives[0]]) for row in rows if row["unserved"] == rows[-1]["unserved"]]
    # Under a limit, a plan that breaks it can have a lower value than the last.
    last_below = max((index for index, (_, value) in enumerate(curve) if value < curve[-1][1]), default=-1)
    return replace(run, curve=curve[last_below + 1 :])


def _methods(settings: Mapping[Path, Mapping[str, Any]]) -> dict[Path, str]:
    """A run's method is named by the settings in which it differs from others. A preset's name stands for its parts."""
    flat = {folder: dict(_flattened(each)) for folder, each in settings.items()}
    methods = {}
    for folder, values in flat.items():
        alike = [other for other in flat.values() if other.get("search.name") == values.get("search.name")]
        words = [f"search={values.get('search.name')}"]
        for key, value in values.items():
            others = alike if key.startswith("search.") else flat.values()
            if key != "rounding" and any(other.get(key, value) != value for other in others):
                words.append(f"{key}={value}")
        methods[folder] = " ".join(words)
    return methods


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping) and key not in ("limits", "tolerance", *INCIDENTAL):
            yield from _flattened(value, f"{prefix}{key}.")
        elif prefix or key not in INCIDENTAL:
            yield prefix + key, value
