"""What more or fewer staff do to each level of each ordering (Bonomi 2024, section 5.6.3)."""

from dataclasses import replace
from itertools import count, cycle, permutations

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Study
from equiroute.experiments.reporting.pages.page import Section, figure, number
from equiroute.experiments.storage.tables import build_table, label
from equiroute.experiments.studies.findings import Findings, Results, means_by, percent
from equiroute.experiments.studies.solves import Day, Row, Solve
from equiroute.problems.model.problem import Problem, Visit

OBJECTIVES = ["tlv", "ttw", "lst"]  # the triplet that the thesis selects
COLUMNS = {"instance": str, "change": int, "staff": int, "ordering": str, "level": int, "measure": str}
COLUMNS |= {"unserved": int, "value": float, "value_as_given": float}


def with_staff(problem: Problem, change: int) -> Problem:
    """Fewer are the last of the file; more are copies of those in it, in turn, with the same rights and wishes."""
    if len(problem.vehicles) + min(change, 0) < 1:
        raise InputError(
            f"setting staff: {problem.source or problem.name} has {len(problem.vehicles)}, too few for {change}"
        )
    taken = {vehicle.id for vehicle in problem.vehicles}
    names = (name for name in (f"extra{number}" for number in count(1)) if name not in taken)
    models = [(vehicle.id, vehicle) for vehicle in problem.vehicles[: len(problem.vehicles) + min(change, 0)]]
    models += [(name, model) for _, name, model in zip(range(change), names, cycle(problem.vehicles))]

    def adapted(visit: Visit) -> Visit:
        only = visit.vehicles
        allowed = None if only is None else tuple(name for name, model in models if model.id in only)
        costs = {name: visit.preferences[model.id] for name, model in models if model.id in visit.preferences}
        return replace(visit, vehicles=allowed, preferences=costs)

    visits = tuple(map(adapted, problem.visits))
    crew = problem.crew and replace(problem.crew, drivers=max(0, problem.crew.drivers + change))
    return replace(problem, vehicles=tuple(replace(model, id=name) for name, model in models), visits=visits, crew=crew)


def solves(day: Day, settings: Study) -> list[Solve]:
    days = [day, *(Day(day.name, with_staff(day.problem, change)) for change in sorted(set(settings.staff) - {0}))]
    return [Solve(own, ordering) for own in days for ordering in permutations(settings.objectives or OBJECTIVES)]


def findings(results: Results, settings: Study) -> Findings:
    given: dict[str, Day] = {}
    rows: list[Row] = []
    for day, own in results.items():
        base, staff = given.setdefault(day.name, day), len(day.problem.vehicles)
        for ordering, row in own.items():
            before = results[base][ordering]
            facts = {"instance": day.name, "change": staff - len(base.problem.vehicles), "staff": staff}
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
    moves = {key: percent(value - given[key], given[key]) for key, value in values.items()}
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
    figures = [
        figure(
            [
                {"name": label(ordering), "x": changes, "y": [values.get((label(ordering), name, n)) for n in changes]}
                for ordering in orderings
            ],
            "change in staff",
            title=name,
            xaxis={"tickvals": changes},
        )
        for name in settings.objectives or OBJECTIVES
    ]
    header = ("ordering", "measure", *(f"{change:+}" if change else "as given" for change in changes))
    note = (
        "The mean value with the file's staff, and its change with more or fewer, over the days fully served by both."
    )
    return Section("The effect of staff size", note, header, lines, figures, 2)
