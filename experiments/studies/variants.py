"""Studies that solve each file under every value of one option of its family."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Study
from equiroute.experiments.reporting.pages.page import Section, box_plot, number
from equiroute.experiments.rows import Row, means_by, percent_change, rank
from equiroute.experiments.storage.tables import build_table
from equiroute.experiments.studies.findings import Findings, Results, by_variant
from equiroute.experiments.studies.solves import Case, Solve


@dataclass(frozen=True)
class Variants:
    option: str
    title: str
    thesis: Mapping[str, float]  # by value: its gap to the best, in percent
    shown: Sequence[str]
    lack: Callable[[Any], str | None] = lambda problem: None  # what a problem lacks for this study

    def solves(self, case: Case, settings: Study) -> list[Solve]:
        if lack := self.lack(case.problem):
            raise InputError(f"{case.problem.source or case.name}: the study {self.option!r} needs {lack}")
        return [
            Solve(Case(case.name, case.problem, value), ("cost",), options=((self.option, value),))
            for value in self.thesis
        ]

    def findings(self, results: Results, settings: Study) -> Findings:
        rows: list[Row] = []
        for name, variants in by_variant(results).items():
            least = min((row["unserved"], row["cost"]) for _, row in variants.values())[1]
            for variant, (_, row) in variants.items():
                gap = percent_change(row["cost"], least)
                rows.append(row | {"instance": name, "variant": variant, "gap_percent": gap})
        figures = ("cost", *self.shown, "unserved", "gap_percent")
        columns = {"instance": str, "variant": str} | dict.fromkeys(figures, float)
        table = build_table(f"equiroute-{self.option}/1", columns, rows)
        return Findings({self.option: table}, [self._section(rows, figures)])

    def _section(self, rows: list[Row], figures: Sequence[str]) -> Section:
        means = {name: means_by(rows, name, "variant") for name in figures}
        gaps = {variant: round(means["gap_percent"].get((variant,), 0), 2) for variant in self.thesis}
        lines, boxes = [], {}
        for variant, theirs in self.thesis.items():
            boxes[variant] = [(row["instance"], row["gap_percent"]) for row in rows if row["variant"] == variant]
            wins = sum(gap == 0 for _, gap in boxes[variant])
            ours = (
                *(number(mean.get((variant,))) for mean in means.values()),
                wins,
                rank(gaps[variant], gaps.values()),
            )
            lines.append((variant, *map(str, ours), number(theirs), str(rank(theirs, self.thesis.values()))))
        header = (self.option, *figures[:-1], "gap %", "best on", "rank", "thesis: gap %", "thesis: rank")
        note = "Means over the files. The gap is to each file's cheapest plan."
        return Section(self.title, note, header, lines, [box_plot(boxes, "gap, %")])


# Gandra Martins Santos 2023, section 3.5 and Table 2.6
LOADING = Variants(
    "loading",
    "Loading strategies",
    {"strict": 0.12, "on_time": 0.29, "late": 5.45, "lazy": 15.42},
    ("loading_penalty", "vans", "vans_with_penalty", "trucks"),
    lambda network: None if network.has_loading else "vehicles with floors",
)
TRANSFERS = Variants("transfers", "Transfers", {"true": 0.33, "false": 4.79}, ("outsourced", "detaches", "attaches"))
