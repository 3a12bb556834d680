"""What lockers save, by how far customers will go and how far they walk or cycle (Bonomi 2024, section 8.4)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations_with_replacement

from equiroute.conf.settings import Study
from equiroute.engine.families.lockers.problem.instance import LockerInstance
from equiroute.experiments.reporting.pages.page import Section, number
from equiroute.experiments.storage.tables import build_table
from equiroute.experiments.studies.findings import Findings, Results, heat_map, means_by, percent, standing
from equiroute.experiments.studies.solves import Day, Row, Solve

TRUE, COMPANY = ("co2",), ("van_co2", "customer_co2")
FIGURES = (*LockerInstance.MEASURES, "van_km", "driven_km", "green_km", "home_percent", "open_lockers")
COLUMNS = {"instance": str, "objective": str, "max_distance": float, "green_distance": float, "unserved": int}
COLUMNS |= dict.fromkeys((*FIGURES, "change_percent", "over_optimum_percent"), float)
KEYS = ("max_distance", "green_distance")


def solves(day: Day, settings: Study) -> list[Solve]:
    """Each pair of distances, with everybody at home first. The company's view is taken where nobody walks."""
    found = []
    for green, most in combinations_with_replacement(sorted({0.0, *settings.reach}), 2):
        variant = Day(day.name, replace(day.problem, max_distance=most, green_distance=green), f"{most:g}/{green:g} km")
        found += [Solve(variant, TRUE), *[Solve(variant, COMPANY)] * (green == 0 < most)]
    return found


def findings(results: Results, settings: Study) -> Findings:
    rows = list(_rows(results))
    true, company = ([row for row in rows if row["objective"] == own[0]] for own in (TRUE, COMPANY))
    changes, reach = means_by(true, "change_percent", *KEYS), sorted({row["max_distance"] for row in rows})
    grid = [[-changes[most, green] if (most, green) in changes else None for green in reach] for most in reach]
    saving = heat_map(grid, [f"{own:g} km" for own in reach], "CO2 saved, %", "walk or cycle up to", "go up to")
    note = "Means over the files. Emissions are in grams, and the change is against delivery to every home."
    company_note = "The vans' CO2 alone is minimised, and nobody walks. The last column is against the true optimum."
    sections = [
        replace(_section("Lockers and emissions", note, true, ()), figures=[saving]),
        _section("The company's view", company_note, company, ("over_optimum_percent",)),
    ]
    return Findings(
        {"lockers": build_table("equiroute-locker-study/1", COLUMNS, rows)}, [own for own in sections if own.rows]
    )


def _rows(results: Results) -> Iterator[Row]:
    baselines = {day.name: own[TRUE]["co2"] for day, own in results.items() if not day.problem.max_distance}
    for day, own in _lent(results).items():
        for ordering, row in own.items():
            facts = {"instance": day.name, "objective": ordering[0]} | {key: getattr(day.problem, key) for key in KEYS}
            facts["change_percent"] = percent(row["co2"] - baselines[day.name], baselines[day.name])
            yield row | facts | {"over_optimum_percent": percent(row["co2"] - own[TRUE]["co2"], own[TRUE]["co2"])}


def _lent(results: Results) -> Results:
    """A plan keeps its figures where customers would go farther, so it is offered there."""
    best: dict[tuple[str, float], Row] = {}
    lent = {}
    for day, own in sorted(results.items(), key=lambda pair: pair[0].problem.max_distance):
        key = day.name, day.problem.green_distance
        best[key] = min(own[TRUE], best.get(key, own[TRUE]), key=lambda row: standing(row, TRUE))
        lent[day] = {**own, TRUE: best[key]}
    return lent


def _section(title: str, note: str, rows: list[Row], more: tuple[str, ...]) -> Section:
    means = {name: means_by(rows, name, *KEYS) for name in (*FIGURES, "unserved", "change_percent", *more)}
    lines = [
        (*(f"{km:g}" for km in key), *(number(own.get(key), 1) for own in means.values()))
        for key in sorted(means["co2"])
    ]
    return Section(
        title, note, ("max km", "green km", *(own.replace("_percent", " %") for own in means)), lines, text_columns=0
    )
