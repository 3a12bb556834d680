"""What lockers save, by how far customers will go and how far they walk or cycle (Bonomi 2024, section 8.4)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations_with_replacement

from equiroute.conf.settings import Study
from equiroute.engine.families.lockers.problem.instance import LockerInstance
from equiroute.experiments.reporting.pages.page import Section, number
from equiroute.experiments.rows import Row, means_by, percent_change
from equiroute.experiments.storage.tables import build_table
from equiroute.experiments.studies.findings import Findings, Results, heat_map, sort_key
from equiroute.experiments.studies.solves import Case, Solve

TOTAL, COMPANY = ("co2",), ("van_co2", "customer_co2")
FIGURES = (*LockerInstance.MEASURES, "van_km", "driven_km", "green_km", "home_percent", "open_lockers")
COLUMNS = {"instance": str, "objective": str, "max_distance": float, "green_distance": float, "unserved": int}
COLUMNS |= dict.fromkeys((*FIGURES, "change_percent", "over_optimum_percent"), float)
KEYS = ("max_distance", "green_distance")


def solves(case: Case, settings: Study) -> list[Solve]:
    """A solve for each pair of distances, beginning with home delivery only.

    Where nobody walks, one more minimises only the company's emissions.
    """
    found = []
    for green, most in combinations_with_replacement(sorted({0.0, *settings.reach}), 2):
        variant = Case(
            case.name, replace(case.problem, max_distance=most, green_distance=green), f"{most:g}/{green:g} km"
        )
        found += [Solve(variant, TOTAL), *[Solve(variant, COMPANY)] * (green == 0 < most)]
    return found


def findings(results: Results, settings: Study) -> Findings:
    rows = list(_rows(results))
    total, company = ([row for row in rows if row["objective"] == ordering[0]] for ordering in (TOTAL, COMPANY))
    changes, reach = means_by(total, "change_percent", *KEYS), sorted({row["max_distance"] for row in rows})
    grid = [[-changes[most, green] if (most, green) in changes else None for green in reach] for most in reach]
    saving = heat_map(grid, [f"{km:g} km" for km in reach], "CO2 saved, %", "walk or cycle up to", "go up to")
    note = "Means over the files. Emissions are in grams, and the change is against delivery to every home."
    company_note = "The vans' CO2 alone is minimised, and nobody walks. The last column is against the true optimum."
    sections = [
        replace(_section("Lockers and emissions", note, total, ()), figures=[saving]),
        _section("The company's view", company_note, company, ("over_optimum_percent",)),
    ]
    return Findings(
        {"lockers": build_table("equiroute-locker-study/1", COLUMNS, rows)},
        [section for section in sections if section.rows],
    )


def _rows(results: Results) -> Iterator[Row]:
    baselines = {
        case.name: by_ordering[TOTAL]["co2"] for case, by_ordering in results.items() if not case.problem.max_distance
    }
    for case, by_ordering in _pooled_over_distances(results).items():
        for ordering, row in by_ordering.items():
            facts = {"instance": case.name, "objective": ordering[0]} | {
                key: getattr(case.problem, key) for key in KEYS
            }
            facts["change_percent"] = percent_change(row["co2"], baselines[case.name])
            yield row | facts | {"over_optimum_percent": percent_change(row["co2"], by_ordering[TOTAL]["co2"])}


def _pooled_over_distances(results: Results) -> Results:
    """A plan stays valid, with the same figures, if customers would go farther. So it also competes there."""
    best: dict[tuple[str, float], Row] = {}
    pooled = {}
    for case, by_ordering in sorted(results.items(), key=lambda pair: pair[0].problem.max_distance):
        key = case.name, case.problem.green_distance
        best[key] = min(by_ordering[TOTAL], best.get(key, by_ordering[TOTAL]), key=lambda row: sort_key(row, TOTAL))
        pooled[case] = {**by_ordering, TOTAL: best[key]}
    return pooled


def _section(title: str, note: str, rows: list[Row], more: tuple[str, ...]) -> Section:
    means = {name: means_by(rows, name, *KEYS) for name in (*FIGURES, "unserved", "change_percent", *more)}
    lines = [
        (*(f"{km:g}" for km in key), *(number(mean.get(key), 1) for mean in means.values()))
        for key in sorted(means["co2"])
    ]
    return Section(
        title,
        note,
        ("max km", "green km", *(column.replace("_percent", " %") for column in means)),
        lines,
        text_columns=0,
    )
