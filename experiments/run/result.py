"""What a run returns, and the files that it leaves."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
import yaml

from equiroute.conf.addresses import public_address, public_osrm
from equiroute.conf.settings import Settings, Simulate, Study, Tune
from equiroute.engine.search.ordering import Names
from equiroute.engine.search.protocols import Family
from equiroute.experiments.reporting.plots import plot_history
from equiroute.experiments.run.front import Front
from equiroute.experiments.storage.tables import plan_file, write_table
from equiroute.problems.files import write_whole
from equiroute.problems.model.plan import Plan, write_plan

TABLES = ("history", "workers", "operators", "bounds", "front", "indicators", "population", "trace")


@dataclass(frozen=True)
class Result:
    """The checked plans of a run, with its tables."""

    plan: Plan  # the best for the given order
    plans: Mapping[Names, Plan] = field(repr=False)  # the best for each ordering
    history: pa.Table = field(repr=False)
    workers: pa.Table = field(repr=False)
    operators: pa.Table = field(repr=False)
    search_seconds: float
    startup_seconds: float
    interrupted: bool
    least: Mapping[str, float] = field(default_factory=dict)  # the value from which each tolerance is counted
    bounds: pa.Table | None = field(default=None, repr=False)
    front: Front | None = None
    indicators: pa.Table | None = field(default=None, repr=False)  # of the front, over time
    population: pa.Table | None = field(default=None, repr=False)  # its spread over time, if the run had one
    trace: pa.Table | None = field(default=None, repr=False)  # samples of the workers' states, on request
    stopped_by: str | None = None  # "target", "stall" or "callback"

    @property
    def feasible(self) -> bool:
        return self.plan.feasible

    @property
    def objectives(self) -> Mapping[str, float]:
        return self.plan.objectives

    def plot(self, ax: Any = None) -> Any:
        """Draw the history of the first objective with matplotlib, and return the axes."""
        return plot_history(self.history, tuple(self.objectives), self.search_seconds, ax)


def recorded_settings(settings: Settings | Study | Simulate | Tune) -> dict[str, Any]:
    record = asdict(settings)
    record["tracking"]["uri"] = settings.tracking.uri and public_address(settings.tracking.uri)
    record["cluster"]["address"] = settings.cluster.address and public_address(settings.cluster.address)
    if isinstance(settings, Settings | Simulate):
        record["travel"]["osrm"] = settings.travel.osrm and public_osrm(settings.travel.osrm)
    return record


def tables_of(result: Result) -> dict[str, pa.Table]:
    tables = {name: getattr(result, name) for name in TABLES if name != "front"}
    tables["front"] = result.front and result.front.table
    return {name: table for name, table in tables.items() if table is not None}


def write_result(result: Result, family: Family, settings: Settings, folder: Path) -> None:
    write_plan(result.plan, folder / "plan.json")
    for name, content in family.exporter.files(result.plan).items():
        write_whole(folder / name, content)
    if settings.orderings == "all":
        for ordering, plan in result.plans.items():
            write_plan(plan, folder / plan_file(ordering))
    if result.front is not None:
        paths = [folder / path for path in result.front.table["plan"].to_pylist()]
        for plan, path in zip(result.front.plans, paths, strict=True):
            write_plan(plan, path)
        for stale in set(folder.glob("front/[0-9][0-9][0-9][0-9].json")) - set(paths):  # from before it was resumed
            stale.unlink()
    for name, table in tables_of(result).items():
        write_table(table, folder / f"{name}.parquet")
    write_settings(settings, folder)


def write_settings(settings: Settings | Study | Simulate | Tune, folder: Path) -> None:
    text = yaml.safe_dump(recorded_settings(settings), sort_keys=False, allow_unicode=True)
    write_whole(folder / "settings.yaml", "# equiroute-settings/1\n" + text)
