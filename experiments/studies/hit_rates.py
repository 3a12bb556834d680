"""What it costs to put one part of an attended delivery's cost first, and who is then at home (Bonomi 2024, 9.4)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from statistics import fmean

from equiroute.conf.settings import Study
from equiroute.engine.families.attended.problem.instance import AttendedInstance
from equiroute.engine.families.attended.problem.model import OPTIONS
from equiroute.experiments.reporting.pages.page import Section, figure, number
from equiroute.experiments.rows import Row, means_by, percent_change
from equiroute.experiments.storage.tables import build_table
from equiroute.experiments.studies.findings import Findings, Results
from equiroute.experiments.studies.solves import Case, Solve

FACTORS = (1, 3)  # on the file's penalties
PRIORITIES = ("cost", "penalty", "working_time", *OPTIONS)
HITS = (*(f"hit_percent_{option}" for option in OPTIONS), "hit_percent", "slot_score")
COSTS = (*AttendedInstance.MEASURES, "unserved", "change_percent")
BOUNDS: dict[str, Callable[[Sequence[float]], float]] = {
    "worst_slot_percent": min,
    "random_slot_percent": fmean,
    "best_slot_percent": max,
}
COLUMNS = {"instance": str, "penalty_factor": float, "first": str} | dict.fromkeys((*COSTS, *HITS, *BOUNDS), float)
KEYS = ("penalty_factor", "first")


def solves(case: Case, settings: Study) -> list[Solve]:
    problems = (replace(case.problem, penalty_factor=case.problem.penalty_factor * factor) for factor in FACTORS)
    cases = [Case(case.name, problem, str(factor)) for problem, factor in zip(problems, FACTORS, strict=True)]
    return [Solve(variant, tuple(dict.fromkeys((first, "cost")))) for variant in cases for first in PRIORITIES]


def findings(results: Results, settings: Study) -> Findings:
    rows = list(_rows(results))
    rates = means_by(rows, "hit_percent", *KEYS)
    heights = {f"penalties x {factor}": [rates.get((factor, first)) for first in PRIORITIES] for factor in FACTORS}
    bars = [{"type": "bar", "name": name, "x": PRIORITIES, "y": y} for name, y in heights.items()]
    worst, usual, best = (number(means_by(rows, bound).get(()), 1) for bound in BOUNDS)
    bounds = f"In percent. A client's worst slot gives {worst}, a random one {usual}, and the best {best}."
    note = "Means over the files, in minutes. One part is minimised, and then the cost; the change is that of the cost."
    sections = [
        _section("Priorities", note, rows, COSTS),
        replace(_section("Hit rates", bounds, rows, HITS), figures=[figure(bars, "put first", "at home, %")]),
    ]
    return Findings({"hit_rates": build_table("equiroute-hit_rates/1", COLUMNS, rows)}, sections)


def _rows(results: Results) -> Iterator[Row]:
    for case, by_ordering in results.items():
        least, chances = by_ordering["cost",]["cost"], [client.availability for client in case.problem.clients]
        bounds = {name: 100 * fmean(map(pick, chances)) if chances else None for name, pick in BOUNDS.items()}
        for ordering, row in by_ordering.items():
            facts = {"instance": case.name, "penalty_factor": float(str(case.variant)), "first": ordering[0]}
            yield dict.fromkeys(HITS) | row | facts | bounds | {"change_percent": percent_change(row["cost"], least)}


def _section(title: str, note: str, rows: list[Row], names: tuple[str, ...]) -> Section:
    means = [means_by(rows, name, *KEYS) for name in names]
    keys = [(factor, first) for factor in FACTORS for first in PRIORITIES]
    lines = [(f"x {key[0]}", key[1], *(number(mean.get(key), 1) for mean in means)) for key in keys]
    header = (name.replace("hit_percent_", "").replace("_percent", " %") for name in names)
    return Section(title, note, ("penalties", "first", *header), lines, text_columns=2)
