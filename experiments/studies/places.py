"""What a choice of places is worth, and what a search saves over planning by hand (Jungwirth 2020, section 2.5.4)."""

from collections.abc import Mapping
from dataclasses import replace
from statistics import fmean

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Study
from equiroute.experiments.reporting.pages.page import Section, figure, number, plain
from equiroute.experiments.rows import Row, means_by, percent_saved
from equiroute.experiments.storage.tables import build_table
from equiroute.experiments.studies.findings import Findings, Results, by_variant, sort_key
from equiroute.experiments.studies.solves import Case, Solve, figures_of
from equiroute.problems.completion.manual import manual_plan
from equiroute.problems.generators.place_costs import COSTS, with_place_costs
from equiroute.problems.model.plan import missed
from equiroute.problems.model.problem import Problem

ORDERING = ("cost",)
# The means of the thesis's Table 6: travel, and the percentage of visits at their preferred place.
THESIS = {"none": (71.4, 37.8), "unit": (74.1, 47.3), "travel": (129.9, 82.9), "squared": (160.04, 96.2)}
THESIS_COSTS = (317.42, 168.55)  # its Table 5: by hand, and by its search
THESIS_SERVED = (29, 98)  # percent of days
FIGURES = {"unserved": int, "cost": float, "ttt": float, "place_cost": float, "preferred_percent": float}


def solves(case: Case, settings: Study) -> list[Solve]:
    problem = case.problem
    if not any(len(visit.places) > 1 for visit in problem.visits):
        raise InputError(
            f"{problem.source or problem.name}: visits: none has several 'places', which the study 'places' needs"
        )
    if problem.has_rides_or_duties or problem.days:
        cause = "the study 'places' plans by hand, which takes a single day without rides, breaks or a crew"
        raise InputError(f"{problem.source or problem.name}: {cause}")
    variants = {name: with_place_costs(problem, name) for name in COSTS}
    variants["own"] = next((variant for variant in variants.values() if variant.visits == problem.visits), problem)
    # Leaving visits out makes a plan cheaper, so the manual plan is compared with a search for the same visits.
    left_out = {entry.visit for entry in missed(problem, manual_plan(problem))}
    variants["same_visits"] = _without(problem, left_out) if left_out else variants["own"]
    return [Solve(Case(case.name, variant, name), ORDERING) for name, variant in variants.items()]


def _without(problem: Problem, names: set[str]) -> Problem:
    links = tuple(link for link in problem.links if names.isdisjoint((link.first, link.second)))
    return replace(problem, visits=tuple(visit for visit in problem.visits if visit.id not in names), links=links)


def findings(results: Results, settings: Study) -> Findings:
    cases: dict[str, dict[str, Row]] = {}
    for name, variants in by_variant(results).items():
        problem, rows = variants["own"][0].problem, {variant: row for variant, (_, row) in variants.items()}
        manual = figures_of(problem, manual_plan(problem))
        for variant, offer in (("own", manual), ("same_visits", manual | {"unserved": 0})):
            rows[variant] = min(rows[variant], offer, key=lambda row: sort_key(row, ORDERING))
        cases[name] = {
            variant: {"instance": name, "variant": variant} | {key: row.get(key) for key in FIGURES}
            for variant, row in (rows | {"manual": manual}).items()
        }
    columns = {"instance": str, "variant": str} | FIGURES
    table = build_table(
        "equiroute-places/1", columns, (row for by_variant_name in cases.values() for row in by_variant_name.values())
    )
    return Findings({"places": table}, [_costs_section(cases), _manual_section(cases)])


def _costs_section(cases: Mapping[str, Mapping[str, Row]]) -> Section:
    whole = [case for case in cases.values() if not any(case[name]["unserved"] for name in COSTS)]
    rows = [case[name] for case in whole for name in COSTS]
    travel, preferred = (
        [means_by(rows, key, "variant").get((name,)) for name in COSTS] for key in ("ttt", "preferred_percent")
    )
    ratios = [value / travel[0] if value is not None and travel[0] else None for value in travel]
    their_ratios = [THESIS[name][0] / THESIS["none"][0] for name in COSTS]
    their_shares = [THESIS[name][1] for name in COSTS]
    lines = [
        (name, number(minutes, 1), number(ratio), number(their_ratio), number(share, 1), number(their_share, 1))
        for name, minutes, ratio, their_ratio, share, their_share in zip(
            COSTS, travel, ratios, their_ratios, preferred, their_shares, strict=True
        )
    ]
    figures = [
        figure(
            [{"name": "these days", "x": list(COSTS), "y": ours}, {"name": "thesis", "x": list(COSTS), "y": theirs}],
            "cost of another place",
            title=title,
        )
        for title, ours, theirs in (
            ("travel, as a multiple of that without costs", ratios, their_ratios),
            ("at the preferred place, %", preferred, their_shares),
        )
    ]
    header = ("cost of another place", "travel", "ratio to none", "thesis", "at preferred, %", "thesis")
    note = (
        f"Means over the {len(whole)} of {len(cases)} days that are fully served under all four costs. "
        "The share is of the visits that have a choice."
    )
    return Section("The value of a choice of places", note, header, lines, figures)


def _manual_section(cases: Mapping[str, Mapping[str, Row]]) -> Section:
    by_hand, searched = ([case[name]["cost"] for case in cases.values()] for name in ("manual", "same_visits"))
    unserved = [[case[name]["unserved"] for case in cases.values()] for name in ("manual", "own")]
    costs = fmean(by_hand), fmean(searched)
    savings = (percent_saved(after, before) for before, after in (costs, THESIS_COSTS))
    served = (100 * entry.count(0) / len(entry) for entry in unserved)
    lines = [
        ("cost of the same visits", *map(number, (*costs, *THESIS_COSTS))),
        ("saving, %", *(cell for saving in savings for cell in ("", number(saving, 1)))),
        ("days fully served, %", *(number(share, 0) for share in (*served, *THESIS_SERVED))),
        ("visits left out, a day", *(number(fmean(entry)) for entry in unserved), "", ""),
    ]
    most = max(by_hand)
    dots = {"x": by_hand, "y": searched, "text": list(map(plain, cases)), "mode": "markers", "name": "days"}
    equal = {"x": [0, most], "y": [0, most], "mode": "lines", "line": {"dash": "dot", "width": 1}, "name": "no saving"}
    note = (
        "With each day's own costs. Leaving visits out makes a plan cheaper, so a manual plan is compared with a "
        "search for only the visits that it serves. The thesis counts costs in units of 5 minutes."
    )
    header = ("", "by hand", "search", "thesis: by hand", "thesis: search")
    return Section(
        "Against planning by hand", note, header, lines, [figure([dots, equal], "cost by hand", "by search")]
    )
