"""Studies that solve each day under several scenarios, and compare each scenario with one of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from statistics import fmean

from equiroute.conf.settings import Study
from equiroute.engine.search.ordering import Names
from equiroute.experiments.reporting.pages.page import Section, box_plot, number
from equiroute.experiments.rows import Row, percent_change, rows_by
from equiroute.experiments.storage.tables import build_table, label
from equiroute.experiments.studies.findings import Findings, Results, sort_key
from equiroute.experiments.studies.solves import Case, Solve
from equiroute.problems.model.problem import Problem

COLUMNS = {"instance": str, "scenario": str, "ordering": str, "level": int, "measure": str, "unserved": int}
COLUMNS |= {"value": float, "base_value": float}


@dataclass(frozen=True)
class Scenarios:
    name: str
    title: str
    note: str
    problems: Callable[[Problem], Mapping[str, Problem]]  # by scenario
    base: str
    orderings: Callable[[Case, Study], list[Names]]
    source_header: tuple[str, ...]
    source: Callable[[str, Names], tuple[str, ...]]  # its figures for a scenario and an ordering
    is_nested: bool = False  # a plan of one scenario is valid in the later ones

    def solves(self, case: Case, settings: Study) -> list[Solve]:
        cases = (Case(case.name, problem, name) for name, problem in self.problems(case.problem).items())
        return [Solve(each, ordering) for each in cases for ordering in self.orderings(case, settings)]

    def findings(self, results: Results, settings: Study) -> Findings:
        found: dict[tuple[str, Names], dict[str, Row]] = {}
        for case, by_ordering in results.items():
            for ordering, row in by_ordering.items():
                earlier = found.setdefault((case.name, ordering), {})
                rivals = [row, *earlier.values()] if self.is_nested else [row]
                earlier[str(case.variant)] = min(rivals, key=partial(sort_key, ordering=ordering))
        rows = [
            {"instance": instance, "scenario": scenario, "ordering": label(ordering), "names": ordering}
            | {"level": level, "measure": name, "unserved": row["unserved"], "value": row[name]}
            | {"base_value": None if base["unserved"] else base[name]}
            for (instance, ordering), by_scenario in found.items()
            for base in [by_scenario[self.base]]
            for scenario, row in by_scenario.items()
            for level, name in enumerate(ordering, 1)
        ]
        table = build_table(f"equiroute-{self.name.replace('_', '-')}/1", COLUMNS, rows)
        return Findings({self.name: table}, [self._section([row for row in rows if row["level"] == 1])])

    def _section(self, rows: list[Row]) -> Section:
        lines, figures = [], []
        for ordering, of_ordering in rows_by(rows, "ordering").items():
            boxes = {}
            for scenario, days in rows_by(of_ordering, "scenario").items():
                both = [day for day in days if not day["unserved"] and day["base_value"] is not None]
                value, base = (fmean(day[key] for day in both) if both else None for key in ("value", "base_value"))
                move = None if value is None or base is None else percent_change(value, base)
                change = "" if scenario == self.base else "-" if move is None else f"{move:+.1f}%"
                served = f"{sum(not day['unserved'] for day in days)} of {len(days)}"
                lines.append(
                    (ordering, scenario, served, number(value), change, *self.source(scenario, days[0]["names"]))
                )
                boxes[scenario] = [(day["instance"], percent_change(day["value"], day["base_value"])) for day in both]
            figures.append(box_plot(boxes, f"change from {self.base}, %", ordering))
        header = ("ordering", "scenario", "days served", "mean", "change", *self.source_header)
        note = (
            f"{self.note} Means are of the first objective, over the days fully served both so and under {self.base}."
        )
        return Section(self.title, note, header, lines, figures, 2)
