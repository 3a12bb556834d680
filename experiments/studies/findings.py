"""The parts that all studies share: their results, and pooling the plans of one problem."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations, product
from statistics import fmean
from typing import NamedTuple

import pyarrow as pa

from equiroute.conf.settings import Study
from equiroute.engine.search.ordering import Names
from equiroute.experiments.reporting.pages.page import Figure, Section, figure
from equiroute.experiments.rows import Row
from equiroute.experiments.studies.solves import Case, Solve

Results = Mapping[Case, Mapping[Names, Row]]  # the figures of the best plan for each ordering


@dataclass(frozen=True)
class Findings:
    tables: Mapping[str, pa.Table]
    sections: Sequence[Section]
    metrics: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # for MLflow, by prefix


class StudyType(NamedTuple):
    solves: Callable[[Case, Study], list[Solve]]
    findings: Callable[[Results, Study], Findings]
    needs_full_service: bool = False  # leave out the problems for which some plan has unserved visits
    format: str = "equiroute/1"  # of the problems that it is for


def sort_key(row: Row, ordering: Names) -> list[float]:
    """The lexicographic key of a plan's row under an ordering. Lower is better."""
    known = ordering[: ordering.index("lmw") + 1] if "lmw" in ordering else ordering  # no tie-break on lmw is stored
    return [row[name] for name in ("unserved", *known)]


def pooled(rows: Mapping[Solve, Row]) -> Results:
    """Give each ordering the best of all plans for its problem, as a run does. On a tie it keeps its plan."""
    by_case: dict[Case, dict[Names, Row]] = defaultdict(dict)
    for solve, row in rows.items():
        by_case[solve.case][solve.ordering] = row

    def best(ordering: Names, by_ordering: Mapping[Names, Row]) -> Row:
        return min((by_ordering[ordering], *by_ordering.values()), key=lambda row: sort_key(row, ordering))

    return {
        case: {ordering: best(ordering, by_ordering) for ordering in by_ordering}
        for case, by_ordering in by_case.items()
    }


def by_variant(results: Results) -> dict[str, dict[str, tuple[Case, Row]]]:
    """The results by the problem's name and variant, for a study with one solve for each variant."""
    cases: dict[str, dict[str, tuple[Case, Row]]] = defaultdict(dict)
    for case, by_ordering in results.items():
        (row,) = by_ordering.values()
        cases[case.name][str(case.variant)] = case, row
    return cases


def stakeholders(settings: Study) -> dict[str, list[str]]:
    return {name: measures for name, measures in vars(settings.stakeholders).items() if measures}


def every_ordering(case: Case, settings: Study) -> list[Solve]:
    """A solve for every ordering of every choice of one measure for each stakeholder."""
    choices = product(*stakeholders(settings).values())
    return [Solve(case, ordering) for chosen in choices for ordering in permutations(chosen)]


def mean_where(rows: Mapping[Names, Row], measure: str, optimised: str, level: int) -> float:
    """The mean of a measure over the orderings that have `optimised` at the level, which counts from 1."""
    return fmean(row[measure] for ordering, row in rows.items() if ordering[level - 1] == optimised)


def heat_map(
    values: Sequence[Sequence[float | None]], names: Sequence[str], title: str, x: str = "", y: str = ""
) -> Figure:
    trace = {"type": "heatmap", "z": values, "x": names, "y": names, "texttemplate": "%{z:.0f}", "showscale": False}
    trace |= {"colorscale": [[0, "#f4f8fc"], [1, "#1f6fb2"]], "xgap": 1, "ygap": 1}
    return figure([trace], x, y, title, yaxis={"autorange": "reversed", "showgrid": False}, xaxis={"showgrid": False})
