"""What a run returns, and the files that it leaves."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
import yaml

from equiroute.conf.settings import Settings
from equiroute.engine.family import Family, Ordering
from equiroute.experiments.folders import set_earlier_results_aside
from equiroute.experiments.tables import label, write_table
from equiroute.experiments.tracking import without_password
from equiroute.problems.files import write_whole
from equiroute.problems.routing.plan import Plan


@dataclass(frozen=True)
class Result:
    """The checked plans of a run, with its tables."""

    plan: Plan  # the best for the given order
    plans: Mapping[Ordering, Plan] = field(repr=False)  # the best for each ordering
    history: pa.Table = field(repr=False)
    workers: pa.Table = field(repr=False)
    operators: pa.Table = field(repr=False)
    search_seconds: float
    startup_seconds: float
    interrupted: bool

    @property
    def feasible(self) -> bool:
        return self.plan.feasible

    @property
    def objectives(self) -> Mapping[str, float]:
        return self.plan.objectives


def recorded_settings(settings: Settings) -> dict[str, Any]:
    record = asdict(settings)
    record["tracking"]["uri"] = settings.tracking.uri and without_password(settings.tracking.uri)
    return record


def write_result(result: Result, family: Family, settings: Settings, folder: Path) -> None:
    set_earlier_results_aside(folder)
    family.write_plan(result.plan, folder / "plan.json")
    for name, content in family.public_files(result.plan).items():
        write_whole(folder / name, content)
    if settings.orderings == "all":
        for ordering, plan in result.plans.items():
            family.write_plan(plan, folder / "plans" / f"{label(ordering)}.json")
    for name in ("history", "workers", "operators"):
        write_table(getattr(result, name), folder / f"{name}.parquet")
    text = yaml.safe_dump(recorded_settings(settings), sort_keys=False, allow_unicode=True)
    write_whole(folder / "settings.yaml", "# equiroute-settings/1\n" + text)
