"""What the studies share: how their solves help each other, and the form of their results."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations, product
from statistics import fmean
from typing import Any, NamedTuple

import pyarrow as pa

from equiroute.conf.settings import Study
from equiroute.engine.search.ordering import Names
from equiroute.experiments.reporting.pages.page import Figure, Section, figure
from equiroute.experiments.studies.solves import Day, Row, Solve

Results = Mapping[Day, Mapping[Names, Row]]  # the figures of the best plan for each ordering


@dataclass(frozen=True)
class Findings:
    tables: Mapping[str, pa.Table]
    sections: Sequence[Section]
    metrics: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # for MLflow, by prefix


class Kind(NamedTuple):
    solves: Callable[[Day, Study], list[Solve]]
    findings: Callable[[Results, Study], Findings]
    needs_whole_plans: bool = True
    format: str = "equiroute/1"  # of the problems that it is for


def standing(row: Row, ordering: Names) -> list[float]:
    """Lower is better."""
    known = ordering[: ordering.index("lmw") + 1] if "lmw" in ordering else ordering  # a row lacks the later ranks
    return [row[name] for name in ("unserved", *known)]


def pooled(rows: Mapping[Solve, Row]) -> Results:
    """Every plan of a day is offered to every ordering, as in a run. On a tie an ordering keeps its own."""
    by_day: dict[Day, dict[Names, Row]] = defaultdict(dict)
    for solve, row in rows.items():
        by_day[solve.day][solve.ordering] = row

    def best(ordering: Names, own: Mapping[Names, Row]) -> Row:
        return min((own[ordering], *own.values()), key=lambda row: standing(row, ordering))

    return {day: {ordering: best(ordering, own) for ordering in own} for day, own in by_day.items()}


def by_variant(results: Results) -> dict[str, dict[str, tuple[Day, Row]]]:
    """By the day's name and its variant, for a study with one solve for each."""
    days: dict[str, dict[str, tuple[Day, Row]]] = defaultdict(dict)
    for day, own in results.items():
        (row,) = own.values()
        days[day.name][str(day.variant)] = day, row
    return days


def stakeholders(settings: Study) -> dict[str, list[str]]:
    return {name: measures for name, measures in vars(settings.stakeholders).items() if measures}


def every_ordering(day: Day, settings: Study) -> list[Solve]:
    """Of one measure for each stakeholder."""
    choices = product(*stakeholders(settings).values())
    return [Solve(day, ordering) for chosen in choices for ordering in permutations(chosen)]


def mean_where(rows: Mapping[Names, Row], measure: str, optimised: str, level: int) -> float:
    """The mean of a measure over the orderings that have `optimised` at the level, which counts from 1."""
    return fmean(row[measure] for ordering, row in rows.items() if ordering[level - 1] == optimised)


def means_by(rows: Iterable[Row], value: str, *keys: str) -> dict[tuple[Any, ...], float]:
    """Empty values do not count."""
    groups = defaultdict(list)
    for row in rows:
        if row[value] is not None:
            groups[tuple(row[key] for key in keys)].append(row[value])
    return {key: fmean(values) for key, values in groups.items()}


def percent(part: float, whole: float) -> float | None:
    """Of the size of `whole`, so that a rise is positive for a negative measure too."""
    return 100 * part / abs(whole) if whole else None if part else 0


def heat_map(
    values: Sequence[Sequence[float | None]], names: Sequence[str], title: str, x: str = "", y: str = ""
) -> Figure:
    trace = {"type": "heatmap", "z": values, "x": names, "y": names, "texttemplate": "%{z:.0f}", "showscale": False}
    trace |= {"colorscale": [[0, "#f4f8fc"], [1, "#1f6fb2"]], "xgap": 1, "ygap": 1}
    return figure([trace], x, y, title, yaxis={"autorange": "reversed", "showgrid": False}, xaxis={"showgrid": False})
