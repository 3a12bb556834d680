"""What the capacity of rooms and precedence do to the optimum, and to the time of its proof (Jungwirth 2020, 3.5.4)."""

from dataclasses import replace
from statistics import fmean

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Study
from equiroute.experiments.reporting.pages.page import Section, box_plot, number
from equiroute.experiments.rows import Row, percent_change, rows_by
from equiroute.experiments.storage.tables import build_table
from equiroute.experiments.studies.findings import Findings, Results, by_variant
from equiroute.experiments.studies.solves import PROOF_FIGURES, Case, Solve
from equiroute.problems.model.problem import Problem

BASE = "as given"
# Its Tables 16 and 17: the half days without a plan, the change of the cost, and the time over that of the baseline.
THESIS = {
    "capacity -1": ("5 of 6", "", "2.81"),
    "capacity +1": ("0 of 6", "-2.4%", "0.02"),
    "capacity +2": ("0 of 6", "-2.4%", "0.02"),
    "half the precedences": ("", "-0.2%", "0.98"),
    "no precedences": ("", "-0.4%", "0.07"),
}
COLUMNS = {"instance": str, "scenario": str, "unserved": int, "cost": float} | dict.fromkeys(PROOF_FIGURES, float)


def _with_capacity(problem: Problem, change: int) -> Problem:
    places = (
        place if place.capacity is None else replace(place, capacity=max(1, place.capacity + change))
        for place in problem.places
    )
    return replace(problem, places=tuple(places))


def _with_precedences(problem: Problem, every: int) -> Problem:
    """Of the links with `follows`, one in `every` stays. With 0, none does."""
    ordered = [link for link in problem.links if link.follows]
    kept = ordered[every - 1 :: every] if every else []
    return replace(problem, links=tuple(link for link in problem.links if not link.follows or link in kept))


def solves(case: Case, settings: Study) -> list[Solve]:
    problem = case.problem
    has_rooms = any(place.capacity is not None for place in problem.places)
    if problem.days or not (has_rooms or any(link.follows for link in problem.links)):
        lack = "a single day with a place that has a 'capacity', or a link with 'follows'"
        raise InputError(f"{problem.source or problem.name}: the study 'ties' needs {lack}")
    variants = [
        *(_with_capacity(problem, change) for change in (-1, 1, 2)),
        *(_with_precedences(problem, n) for n in (2, 0)),
    ]
    problems = {BASE: problem, **dict(zip(THESIS, variants, strict=True))}
    return [Solve(Case(case.name, variant, name), ("cost",), proves=True) for name, variant in problems.items()]


def findings(results: Results, settings: Study) -> Findings:
    rows = [
        row | {"instance": name, "scenario": scenario, "base": variants[BASE][1]}
        for name, variants in by_variant(results).items()
        for scenario, (_, row) in variants.items()
    ]
    return Findings({"ties": build_table("equiroute-ties/1", COLUMNS, rows)}, [_section(rows)])


def _section(rows: list[Row]) -> Section:
    lines, boxes = [], {}
    for scenario, days in rows_by(rows, "scenario").items():
        both = [day for day in days if not day["unserved"] and not day["base"]["unserved"]]
        move = percent_change(sum(day["cost"] for day in both), sum(day["base"]["cost"] for day in both))
        seconds, base_seconds = (
            fmean(each["proof_seconds"] for each in side) for side in (days, [day["base"] for day in days])
        )
        settled = [f"{sum(day[name] for day in days):.0f} of {len(days)}" for name in ("is_optimal", "is_infeasible")]
        figures = number(fmean(day["nodes"] for day in days), 1), number(seconds), number(seconds / base_seconds)
        change = "" if scenario == BASE else "-" if move is None else f"{move:+.1f}%"
        lines.append((scenario, *settled, change, *figures, *THESIS.get(scenario, ("", "", ""))))
        boxes[scenario] = [(day["instance"], day["proof_seconds"]) for day in days]
    header = ("scenario", "proved optimal", "proved infeasible", "cost", "nodes", "seconds", "time ratio")
    note = (
        "The change of cost is over the days fully served both so and as given. Seconds are those of the proof alone."
    )
    theirs = ("thesis: infeasible", "thesis: cost", "thesis: time ratio")
    return Section("Rooms and precedence", note, (*header, *theirs), lines, [box_plot(boxes, "seconds")])
