"""The functions behind `equiroute`'s public names."""

import datetime
import json
import os
import signal
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from equiroute.compose import default_search, load_settings, mixed_searches
from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import SCHEMAS, Check, Generate
from equiroute.configs import CONFIG_DIR
from equiroute.experiments.generation.generate import generate_problem
from equiroute.experiments.reporting.pages.stored import with_figures
from equiroute.experiments.run.driver import fit_to_cluster, run
from equiroute.experiments.run.front import Front as Front
from equiroute.experiments.run.job import prepare
from equiroute.experiments.run.result import Result
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.run.stopping import Callback
from equiroute.experiments.run.stopping import NewBest as NewBest
from equiroute.experiments.storage.stored_runs import read_with_settings, with_recorded
from equiroute.overrides import lines_for
from equiroute.problems.catalogue import AnyProblem, adapter, read_problem
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import dumps
from equiroute.problems.files import write_whole
from equiroute.problems.formats.applied_settings import as_recorded, given_settings
from equiroute.problems.formats.arrays import document_from, plan_of_routes
from equiroute.problems.formats.sheets.rounds_writer import rounds_table
from equiroute.problems.kit.instance import Instance
from equiroute.problems.model import plan as plan_files
from equiroute.problems.model.clock import DAY, exact_time
from equiroute.problems.model.plan import Plan, with_problem
from equiroute.problems.model.problem import Problem
from equiroute.resuming import open_checkpoint, resumed_job
from equiroute.sweeping import warn_of_inert

PathLike = str | os.PathLike[str]
Overrides = Sequence[str] | Mapping[str, Any]


def read(
    path: PathLike | Mapping[str, Any],
    *,
    format: str | None = None,
    rounding: str | None = None,
    duration_factor: float | None = None,
    speed: float | None = None,
    detour: float | None = None,
    osrm: str | None = None,
) -> Any:
    """Read and validate a problem file, a dictionary with a file's content, a folder of sheets, or sheets as frames.

    The result is a `Problem`, or for another family its `Instance`.
    A file's content shows its format, and the format has a default rounding. Places that have only latitudes and
    longitudes get their travel times from the server `osrm`, or else from `speed` in km/h and `detour`.
    """
    require(path, (str, os.PathLike, Mapping), "a path, or tables as in {'staff': ..., 'visits': ...}")
    lines = _overrides(**{"travel.speed": speed, "travel.detour": detour, "travel.osrm": osrm})
    settings = load_settings("check", Check, lines) if lines else None
    given = {"format": format, "rounding": rounding, "duration_factor": duration_factor}
    source = path if isinstance(path, Mapping) else Path(path)
    if settings is None:
        return read_problem(source, given)
    return read_problem(source, given | given_settings(settings), settings.travel)


def build(
    visits: Any, vehicles: Any, *, depot: Any = None, minutes: Any = None, distances: Any = None, name: str = "problem"
) -> Problem:
    """Make a problem with one depot from a frame, columns by name, or an array with a row of x and y for each visit.

    `vehicles` is a number, a dictionary such as `{"count": 5, "capacity": 30}`, or a table of those. `depot` is
    `(x, y)`. The matrices `minutes` and `distances` have the depot first.
    """
    problem: Problem = read(document_from(visits, vehicles, depot, minutes, distances, name))
    return problem


def make_plan(problem: Problem, routes: Iterable[Iterable[Any]] | Mapping[str, Iterable[Any]]) -> Plan:
    """Make a plan from a list of visits' ids for each vehicle. It gets start times, and the checker's figures."""
    require(problem, Problem, "a routing problem from equiroute.read")
    return with_problem(with_figures(problem, plan_of_routes(problem, routes), "routes", {}), problem)


def read_plan(path: PathLike, problem: AnyProblem | None = None) -> Plan:
    """Read a plan file. Given its problem, this also reads sheets of rounds and other solution files."""
    if problem is None:
        return with_recorded(plan_files.read_plan(Path(path)), Path(path))
    require_problem(problem)
    if Path(path).suffix.lower() != ".json" and not Path(path).is_dir():
        return read_with_settings(problem, Path(path))[1].plan  # such a file's exact times come from the problem
    return with_recorded(adapter(problem).read_plan(Path(path)).plan, Path(path))


def write(item: AnyProblem | Plan, path: PathLike) -> None:
    """Write a problem as `equiroute/1` or in its family's format, or a plan as `equiroute-plan/1`."""
    require(item, (Problem, Instance, Plan), "a problem or a plan")
    if not isinstance(item, Plan):
        write_whole(Path(path), dumps(adapter(item).document()))
    else:
        plan_files.write_plan(item, Path(path))


def check(problem: AnyProblem, plan: Plan, *, limits: Mapping[str, float] | None = None) -> Verdict:
    """Return the checker's `Verdict` on the plan's own start times, under the settings that the plan records."""
    require_problem(problem)
    require(plan, Plan, "a plan from equiroute.read_plan or a result")
    checked = load_settings("check", Check, _by_measure("limits", limits)).limits if limits else {}
    problem = adapter(problem).as_recorded(plan.settings)
    planned = adapter(adapter(problem).as_planned(plan))
    return planned.check(plan, limits=planned.by_measure(checked, "setting limits"))


def rounds(problem: Problem, plan: Plan) -> pa.Table:
    """Return the rows of `rounds.csv` as an Arrow table with all its columns. The plan must be of a single day."""
    require(problem, Problem, "a routing problem from equiroute.read")
    require(plan, Plan, "a plan from equiroute.read_plan or a result")
    if problem.days:
        raise InputError(
            f"{problem.source or problem.name}: rounds are of a single day; read the plan's routes instead"
        )
    header, rows, _ = rounds_table(as_recorded(problem, plan.settings), plan)
    types = dict.fromkeys(("Start", "End", "Earliest", "Latest"), pa.time32("s"))
    types |= {"Date": pa.date32(), "Travel minutes": pa.int64()}
    schema = pa.schema((name, types.get(name, pa.string())) for name in header)
    return pa.Table.from_pylist([dict(zip(header, row, strict=True)) for row in rows], schema)


def solve(
    problem: AnyProblem,
    objectives: Sequence[str] | None = None,
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    limits: Mapping[str, float] | None = None,
    tolerance: Mapping[str, float | str] | None = None,
    orderings: str = "given",
    workers: int | None = None,
    seed: int = 1,
    search: str = "default",
    cluster: str = "inline",
    tracking: str = "none",
    out: PathLike | None = None,
    overrides: Overrides = (),
    start: Plan | PathLike | None = None,
    now: str | float | datetime.time | datetime.datetime | None = None,
    pin: Sequence[str] = (),
    sick: Sequence[str] = (),
    cancel: Sequence[str] = (),
    today: int | None = None,
    urgent: Sequence[str] = (),
    callback: Callback | None = None,
    config_dir: PathLike | None = None,
) -> Result:
    """Search for the best plan, most important objective first. Ctrl-C returns the best plans so far.

    The arguments are the command line's settings, and `overrides` takes any other. By default the workers are
    threads of this process, and nothing is written. `callback` gets each `NewBest`, and ends the search by returning
    `True`.
    """
    lines = _chosen(orderings=orderings, workers=workers, seed=seed, search=search, cluster=cluster, tracking=tracking)
    lines += _by_measure("limits", limits) + _by_measure("tolerance", tolerance)
    named = {
        key: _items(ids, f"{key}: expected a list of ids")
        for key, ids in (("pin", pin), ("sick", sick), ("cancel", cancel), ("urgent", urgent))
    }
    lines += _overrides(**{key: json.dumps(list(map(str, ids))) for key, ids in named.items() if ids})
    require_problem(problem)
    if isinstance(now, int | float) and adapter(problem).has_clock:
        now = f"{exact_time(now)}+{int(now // DAY)}"
    lines += _overrides(now=now, today=today)
    if not isinstance(start, Plan):
        require(start, (str, os.PathLike, type(None)), "a plan or its path as start")
        lines, start = lines + _overrides(start=start and os.fspath(start)), None
    lines = run_lines(lines, seconds, iterations, out, overrides, config_dir)
    return _run("solve", problem, objectives, lines, callback, start)


def pareto(
    problem: AnyProblem,
    objectives: Sequence[str] | None = None,
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    limits: Mapping[str, float] | None = None,
    workers: int | None = None,
    seed: int = 1,
    search: str = "default",
    cluster: str = "inline",
    tracking: str = "none",
    out: PathLike | None = None,
    overrides: Overrides = (),
    callback: Callback | None = None,
    config_dir: PathLike | None = None,
) -> Result:
    """Search for the Pareto front of two to four objectives, which the result holds as `front`."""
    lines = _chosen(workers=workers, seed=seed, search=search, cluster=cluster, tracking=tracking)
    lines = run_lines(lines + _by_measure("limits", limits), seconds, iterations, out, overrides, config_dir)
    return _run("pareto", problem, objectives, lines, callback)


def _chosen(**values: Any) -> list[str]:
    """An argument at its default must not override a user's config."""
    defaults = {"orderings": "given", "seed": 1, "search": "default"}
    return _overrides(**{key: value for key, value in values.items() if key not in defaults or value != defaults[key]})


def run_lines(
    lines: Sequence[str],
    seconds: float | None,
    iterations: int | None,
    out: PathLike | None,
    overrides: Overrides,
    config_dir: PathLike | None,
) -> list[str]:
    """All overrides of a run, from the arguments that the functions for runs share."""
    require(config_dir, (str, os.PathLike, type(None)), "a folder as config_dir")
    given = {"budget.seconds": seconds, "budget.iterations": iterations, "out": out and os.fspath(out)}
    folders = [CONFIG_DIR + os.path.abspath(config_dir)] if config_dir else []
    return [*folders, *lines, *_overrides(**given), *_as_overrides(overrides)]


def _run(
    command: str,
    problem: AnyProblem,
    objectives: Sequence[str] | None,
    lines: list[str],
    callback: Callback | None,
    start: Plan | None = None,
) -> Result:
    settings = load_settings(command, SCHEMAS[command], lines)
    require_problem(problem)
    if callback is not None and not callable(callback):
        raise InputError(f"callback: expected a function, found {shown(callback)}")
    if objectives is not None:
        settings.objectives = _as_list(objectives, "objectives: expected the names of measures, such as ['ttt', 'lmw']")
    problem = adapter(problem).with_settings(given_settings(settings, lines), settings.travel)
    job = prepare(problem, settings, default_search(), mixed_searches(settings.searches, lines), start)
    warn_of_inert([job], lines)
    with Runtime(signal.SIGINT) as runtime:
        return run(fit_to_cluster(job, runtime), runtime, callback=callback)


def resume(folder: PathLike, *, overrides: Overrides = ()) -> Result:
    """Continue the interrupted run that wrote to `folder`. `overrides` may change where it runs and is tracked."""
    checkpoint = open_checkpoint(Path(folder), _as_overrides(overrides))
    if "sweep" in checkpoint.facts:
        raise InputError(f"{folder}: this is a sweep; use the command `equiroute resume`")
    job = resumed_job(checkpoint, _as_overrides(overrides))
    with Runtime(signal.SIGINT) as runtime:
        return run(fit_to_cluster(job, runtime), runtime, saved=checkpoint)


def generate(
    size: str = "medium",
    *,
    visits: int | None = None,
    nurses: int | None = None,
    visits_per_client: int | None = None,
    shift: float = 480,
    feasible: bool = True,
    seed: int = 1,
    name: str | None = None,
    kind: str = "nurse",
    pairs: int | None = None,
    windows: str | None = None,
    buildings: int | None = None,
    floors: int | None = None,
    place_costs: str | None = None,
    recipe: str | None = None,
    requests: int | None = None,
    drivers: int | None = None,
    ride_limits: str | None = None,
    base: PathLike | None = None,
    days: int | None = None,
    rho: float | None = None,
    known: float | None = None,
    policy: str | None = None,
    variable: float | None = None,
    profiles: int | None = None,
    contract: str | None = None,
    vehicles: int | None = None,
    lockers: int | None = None,
    slots: int | None = None,
    satellites: int | None = None,
    platforms: int | None = None,
    loading: bool | None = None,
    bodies: int | None = None,
    parked: float | None = None,
) -> Any:
    """Draw a random problem. The arguments are the settings of the command `generate`.

    The kinds lockers, attended, echelons and swaps give an `Instance` of that family.
    With `feasible`, some plan of a single day serves every visit.
    """
    lines = _overrides(**locals())  # each argument is the setting of the same name
    return generate_problem(load_settings("generate", Generate, lines), default_search())


def _overrides(**values: Any) -> list[str]:
    return [f"{key}={value}" for key, value in values.items() if value is not None]


def _by_measure(key: str, values: Mapping[str, Any] | None) -> list[str]:
    require(values or {}, Mapping, f"{key} by the names of measures")
    return [f"{key}.{name}={value}" for name, value in (values or {}).items()]


def _as_overrides(overrides: Overrides) -> list[str]:
    return list(lines_for(overrides)) if isinstance(overrides, Mapping) else _as_list(overrides)


def _as_list(texts: Iterable[str], wanted: str = "overrides: expected texts, such as ['seed=2']") -> list[str]:
    items = _items(texts, wanted)
    for item in items:
        if not isinstance(item, str):
            raise InputError(f"{wanted}, found {_described(item)}")
    return items


def _items(values: Any, wanted: str) -> list[Any]:
    """A single text is a list of one."""
    if isinstance(values, bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{wanted}, found {_described(values)}")
    return [values] if isinstance(values, str) else list(values)


def _described(value: object) -> str:
    return "a function" if callable(value) else "a mapping" if isinstance(value, Mapping) else shown(value)


def require_problem(value: object) -> None:
    require(value, (Problem, Instance), "a problem from equiroute.read")


def require(value: object, kinds: type | tuple[type, ...], wanted: str) -> None:
    if not isinstance(value, kinds):
        raise InputError(f"expected {wanted}, found {shown(value)}")
