"""What more or fewer staff do to each level of each ordering (Bonomi 2024, section 5.6.3)."""

from dataclasses import replace
from itertools import count, cycle, permutations

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Study
from equiroute.experiments.reporting.pages.page import Section, figure, number
from equiroute.experiments.rows import Row, means_by, percent_change
from equiroute.experiments.storage.tables import build_table, label
from equiroute.experiments.studies.findings import Findings, Results
from equiroute.experiments.studies.solves import Case, Solve
from equiroute.problems.model.problem import Problem, Visit

OBJECTIVES = ["tlv", "ttw", "lst"]  # the triplet that the thesis selects
COLUMNS = {"instance": str, "change": int, "staff": int, "ordering": str, "level": int, "measure": str}
COLUMNS |= {"unserved": int, "value": float, "value_as_given": float}


def with_staff(problem: Problem, change: int) -> Problem:
    """Remove the last staff of the file, or add copies of them in turn, with the same permissions and preferences."""
    if len(problem.vehicles) + min(change, 0) < 1:
        raise InputError(
            f"setting staff: {problem.source or problem.name} has {len(problem.vehicles)}, too few for {change}"
        )
    taken = {vehicle.id for vehicle in problem.vehicles}
    names = (name for name in (f"extra{number}" for number in count(1)) if name not in taken)
    originals = [(vehicle.id, vehicle) for vehicle in problem.vehicles[: len(problem.vehicles) + min(change, 0)]]
    originals += [(name, original) for _, name, original in zip(range(change), names, cycle(problem.vehicles))]

    def adapted(visit: Visit) -> Visit:
        only = visit.vehicles
        allowed = None if only is None else tuple(name for name, original in originals if original.id in only)
        costs = {
            name: visit.preferences[original.id] for name, original in originals if original.id in visit.preferences
        }
        return replace(visit, vehicles=allowed, preferences=costs)

    visits = tuple(map(adapted, problem.visits))
    crew = problem.crew and replace(problem.crew, drivers=max(0, problem.crew.drivers + change))
    return replace(
        problem, vehicles=tuple(replace(original, id=name) for name, original in originals), visits=visits, crew=crew
    )


def solves(case: Case, settings: Study) -> list[Solve]:
    cases = [case, *(Case(case.name, with_staff(case.problem, change)) for change in sorted(set(settings.staff) - {0}))]
    return [
        Solve(variant, ordering) for variant in cases for ordering in permutations(settings.objectives or OBJECTIVES)
    ]


def findings(results: Results, settings: Study) -> Findings:
    given: dict[str, Case] = {}
    rows: list[Row] = []
    for case, by_ordering in results.items():
        base, staff = given.setdefault(case.name, case), len(case.problem.vehicles)
        for ordering, row in by_ordering.items():
            before = results[base][ordering]
            facts = {"instance": case.name, "change": staff - len(base.problem.vehicles), "staff": staff}
            facts |= {"ordering": label(ordering), "unserved": row["unserved"]}
            rows += [
                {**facts, "level": level, "measure": name, "value": row[name], "value_as_given": before[name]}
                | {"is_comparable": row["unserved"] == before["unserved"] == 0}
                for level, name in enumerate(ordering, 1)
            ]
    return Findings({"staff": build_table("equiroute-staff/1", COLUMNS, rows)}, [_section(rows, settings)])


def _section(rows: list[Row], settings: Study) -> Section:
    changes, whole = sorted({0, *settings.staff}), [row for row in rows if row["is_comparable"]]
    values, given = (means_by(whole, name, "ordering", "measure", "change") for name in ("value", "value_as_given"))
    moves = {key: percent_change(value, given[key]) for key, value in values.items()}
    orderings = list(permutations(settings.objectives or OBJECTIVES))

    def cell(ordering: str, name: str, change: int) -> str:
        move = moves.get((ordering, name, change))
        return number(values.get((ordering, name, 0))) if change == 0 else "-" if move is None else f"{move:+.1f}%"

    lines = [
        (label(ordering), name, *(cell(label(ordering), name, change) for change in changes))
        for ordering in orderings
        for name in ordering
    ]
    counts = (len({row["instance"] for row in whole if row["change"] == change}) for change in changes)
    lines.append(("days fully served", "", *map(str, counts)))
    figures = []
    for name in settings.objectives or OBJECTIVES:
        curves = {text: [values.get((text, name, change)) for change in changes] for text in map(label, orderings)}
        traces = [{"name": text, "x": changes, "y": y} for text, y in curves.items()]
        figures.append(figure(traces, "change in staff", title=name, xaxis={"tickvals": changes}))
    header = ("ordering", "measure", *(f"{change:+}" if change else "as given" for change in changes))
    note = (
        "The mean value with the file's staff, and its change with more or fewer, over the days fully served by both."
    )
    return Section("The effect of staff size", note, header, lines, figures, 2)
