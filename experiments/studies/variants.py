"""Studies that solve each file under every value of one of its family's options."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Study
from equiroute.experiments.reporting.pages.page import Section, figure, number, plain
from equiroute.experiments.storage.tables import build_table
from equiroute.experiments.studies.findings import Findings, Results, by_variant, means_by, percent
from equiroute.experiments.studies.solves import Day, Row, Solve


@dataclass(frozen=True)
class Variants:
    option: str
    title: str
    thesis: Mapping[str, float]  # by value: its gap to the best, in percent
    shown: Sequence[str]
    lack: Callable[[Any], str | None] = lambda problem: None

    def solves(self, day: Day, settings: Study) -> list[Solve]:
        if lack := self.lack(day.problem):
            raise InputError(f"{day.problem.source or day.name}: the study {self.option!r} needs {lack}")
        return [Solve(Day(day.name, day.problem, own), ("cost",), options=((self.option, own),)) for own in self.thesis]

    def findings(self, results: Results, settings: Study) -> Findings:
        rows: list[Row] = []
        for name, variants in by_variant(results).items():
            least = min((row["unserved"], row["cost"]) for _, row in variants.values())[1]
            for variant, (_, row) in variants.items():
                rows.append(
                    row | {"instance": name, "variant": variant, "gap_percent": percent(row["cost"] - least, least)}
                )
        figures = ("cost", *self.shown, "unserved", "gap_percent")
        columns = {"instance": str, "variant": str} | dict.fromkeys(figures, float)
        table = build_table(f"equiroute-{self.option}/1", columns, rows)
        return Findings({self.option: table}, [self._section(rows, figures)])

    def _section(self, rows: list[Row], figures: Sequence[str]) -> Section:
        means = {name: means_by(rows, name, "variant") for name in figures}
        gaps, lines, boxes = {own: round(means["gap_percent"].get((own,), 0), 2) for own in self.thesis}, [], []
        for variant, theirs in self.thesis.items():
            own = [row for row in rows if row["variant"] == variant]
            wins = sum(row["gap_percent"] == 0 for row in own)
            ours = (*(number(each.get((variant,))) for each in means.values()), str(wins), _rank(variant, gaps))
            lines.append((variant, *ours, number(theirs), _rank(variant, self.thesis)))
            points = {"y": [row["gap_percent"] for row in own], "text": [plain(row["instance"]) for row in own]}
            boxes.append({"type": "box", "name": variant, "boxpoints": "all"} | points)
        header = (self.option, *figures[:-1], "gap %", "best on", "rank", "thesis: gap %", "thesis: rank")
        note = "Means over the files. The gap is to each file's cheapest plan."
        return Section(self.title, note, header, lines, [figure(boxes, y="gap, %", showlegend=False)])


def _rank(variant: str, gaps: Mapping[str, float]) -> str:
    return str(1 + sum(own < gaps[variant] for own in gaps.values()))


# Gandra Martins Santos 2023, section 3.5 and Table 2.6
LOADING = Variants(
    "loading",
    "Loading strategies",
    {"strict": 0.12, "on_time": 0.29, "late": 5.45, "lazy": 15.42},
    ("loading_penalty", "vans", "vans_with_penalty", "trucks"),
    lambda network: None if network.has_loading else "vehicles with floors",
)
TRANSFERS = Variants("transfers", "Transfers", {"true": 0.33, "false": 4.79}, ("outsourced", "detaches", "attaches"))
