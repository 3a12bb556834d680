"""Four studies over several days. Each solves variants of a problem, and compares them with the first."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from statistics import fmean

from equiroute.conf.errors import InputError
from equiroute.conf.settings import SERVICE_POLICIES, TEAM_METHODS, Study
from equiroute.experiments.reporting.pages.page import Section, box_plot, number
from equiroute.experiments.rows import Row, percent_change, rank, rows_by
from equiroute.experiments.storage.tables import build_table
from equiroute.experiments.studies.findings import Findings, Results, StudyType, by_variant
from equiroute.experiments.studies.solves import Case, Solve
from equiroute.problems.checker.measures import profit_of
from equiroute.problems.generators.day_policies import (
    with_contract,
    with_latest_visits,
    with_nearest_depots,
    with_policy,
)
from equiroute.problems.model.problem import Problem

COST, FLEET_FIRST = ("cost",), ("vehicles", "cost")
FIGURES = dict.fromkeys(
    ("cost", "profit", "ttt", "duration", "pay", "delay", "waste", "routes", "vehicles", "stops"), float
)
COLUMNS = {"instance": str, "variant": str, "unserved": int} | FIGURES | {"change_percent": float}
ONE_PROFILE, SEVERAL_PROFILES = "one profile", "several profiles"


def _policies(case: Case) -> list[Solve]:
    return [Solve(Case(case.name, with_policy(case.problem, policy), policy), COST) for policy in SERVICE_POLICIES]


def _strategies(case: Case) -> list[Solve]:
    flexible, latest = case.problem, with_latest_visits(case.problem)
    variants = {"Base": with_nearest_depots(latest), "LFlexD": latest, "LMinV": latest}
    variants |= {"FFixD": with_nearest_depots(flexible), "FFlexD": flexible, "FMinV": flexible}
    return [
        Solve(Case(case.name, problem, name), FLEET_FIRST if name.endswith("MinV") else COST)
        for name, problem in variants.items()
    ]


def _methods(case: Case) -> list[Solve]:
    return [Solve(Case(case.name, case.problem, method), COST, teams=method) for method in TEAM_METHODS]


def _contracts(case: Case) -> list[Solve]:
    return [
        Solve(Case(case.name, with_contract(case.problem, contract), contract), COST)
        for contract in ("daily", "hourly", "full_time")
    ]


def _set_of(problem: Problem) -> str:
    return SEVERAL_PROFILES if any(len(visit.profiles) > 1 for visit in problem.visits) else ONE_PROFILE


@dataclass(frozen=True)
class Comparison:
    name: str
    title: str
    variants: Callable[[Case], list[Solve]]
    needs_teams: bool
    measure: str  # the one by which variants are compared
    shown: Sequence[str]
    thesis: Mapping[str, Sequence[float | None]]  # by set: each variant's change in percent, in their order

    def solves(self, case: Case, settings: Study) -> list[Solve]:
        problem = case.problem
        if not problem.days or bool(problem.teams) != self.needs_teams:
            wanted = "'teams'" if self.needs_teams else "'days', and no 'teams'"
            raise InputError(f"{problem.source or problem.name}: the study {self.name!r} needs {wanted}")
        return self.variants(case)

    def findings(self, results: Results, settings: Study) -> Findings:
        groups: dict[str, list[Row]] = defaultdict(list)
        for name, variants in by_variant(results).items():
            rows: list[Row] = [
                dict.fromkeys(FIGURES) | row | {"variant": variant, "profit": profit_of(case.problem, row["cost"])}
                for variant, (case, row) in variants.items()
            ]
            first_case, _ = next(iter(variants.values()))
            groups[_set_of(first_case.problem) if self.needs_teams else ""] += [
                row | {"instance": name, "change_percent": percent_change(row[self.measure], rows[0][self.measure])}
                for row in rows
            ]
        table = build_table(f"equiroute-{self.name}/1", COLUMNS, chain(*groups.values()))
        return Findings({self.name: table}, [self._section(*group) for group in groups.items()])

    def _section(self, group: str, rows: list[Row]) -> Section:
        variants = rows_by(rows, "variant")
        # Rounded as they are shown, so that equal figures share a rank.
        changes = [round(fmean(row["change_percent"] or 0 for row in runs), 2) + 0.0 for runs in variants.values()]
        keys, published, lines = (self.measure, "unserved", *self.shown), self.thesis[group], []
        for (name, runs), ours, theirs in zip(variants.items(), changes, published, strict=True):
            means = (number(fmean(row[key] or 0 for row in runs), 1) for key in keys)
            lines.append((name, *means, *self._ranked(ours, changes), *self._ranked(theirs, published)))
        boxes = {name: [(row["instance"], row["change_percent"]) for row in variants[name]] for name in [*variants][1:]}
        files = len(rows) // len(variants)
        note = f"Means over {files} files. " * (files > 1) + f"The change is that of the {self.measure}."
        header = ("variant", *keys, "change", "rank", "thesis: change", "thesis: rank")
        title = f"{self.title}, {group}" if group else self.title
        return Section(title, note, header, lines, [box_plot(boxes, "change, %")])

    def _ranked(self, change: float | None, changes: Sequence[float | None]) -> tuple[str, str]:
        if change is None:
            return "-", "-"
        sign = -1 if self.measure == "profit" else 1
        return f"{change:+.2f}%", str(rank(sign * change, (sign * other for other in changes if other is not None)))


_WAGES = ("pay", "delay", "routes", "waste")
COMPARISONS = (
    # Bonomi 2024, Set 1 at rho 1
    Comparison(
        "policies", "Service policies", _policies, False, "profit", ("stops",), {"": (0, 12.1, 13.7, 2.4, None, None)}
    ),
    # Gandra Martins Santos 2023, from the mean costs of its Tables 4.1, 5.4 and 5.5
    Comparison(
        "strategies",
        "Strategies",
        _strategies,
        False,
        "cost",
        ("vehicles", "stops"),
        {"": (0, -0.49, -0.28, -0.64, -1.16, -0.63)},
    ),
    Comparison(
        "teams",
        "Ways of building teams",
        _methods,
        True,
        "cost",
        _WAGES,
        {ONE_PROFILE: (0, -8.82, -2.5), SEVERAL_PROFILES: (0, 1.58, 6.13)},
    ),
    Comparison(
        "contracts",
        "Contracts",
        _contracts,
        True,
        "cost",
        _WAGES,
        {ONE_PROFILE: (0, 0.08, 91.73), SEVERAL_PROFILES: (0, -0.04, 29.03)},
    ),
)
STUDIES_OVER_DAYS = {comparison.name: StudyType(comparison.solves, comparison.findings) for comparison in COMPARISONS}
