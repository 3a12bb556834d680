"""A study from end to end: its settings against its days, the solves that are due, and the results."""

import logging
import tempfile
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from equiroute.conf.errors import InputError
from equiroute.conf.settings import MAX_WORKERS, Search, Stakeholders, Study
from equiroute.engine.families.choice import check_choices
from equiroute.experiments.reporting.pages.page import Section, page
from equiroute.experiments.reporting.tracking import Tracker, new_tracker, resolved_tracking
from equiroute.experiments.run.job import check_cluster, check_search, require_room
from equiroute.experiments.run.refusals import require_searchable
from equiroute.experiments.run.result import recorded_settings, write_settings
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.storage.folders import require_writable, set_earlier_results_aside
from equiroute.experiments.storage.tables import write_table
from equiroute.experiments.studies import correlation, hit_rates, lockers, places, priority, selection, staff, sync
from equiroute.experiments.studies.findings import Findings, Kind, Results, every_ordering, pooled, stakeholders
from equiroute.experiments.studies.over_days import KINDS_OVER_DAYS
from equiroute.experiments.studies.solves import Day, Ledger, Row, Solve, run_solves
from equiroute.experiments.studies.variants import LOADING, TRANSFERS
from equiroute.manager.cluster.machine import most_ray_workers
from equiroute.problems.catalogue import format_of
from equiroute.problems.files import write_whole
from equiroute.problems.model.measures import require_data, short_names
from equiroute.problems.model.problem import Problem

KINDS = {
    "selection": Kind(every_ordering, selection.findings),
    "priority": Kind(every_ordering, priority.findings),
    "correlation": Kind(correlation.solves, correlation.findings),
    "staff": Kind(staff.solves, staff.findings, needs_whole_plans=False),
    "sync": Kind(sync.solves, sync.findings, needs_whole_plans=False),
    "places": Kind(places.solves, places.findings, needs_whole_plans=False),
    **KINDS_OVER_DAYS,
    "lockers": Kind(lockers.solves, lockers.findings, False, "equiroute-lockers/1"),
    "hit_rates": Kind(hit_rates.solves, hit_rates.findings, False, "equiroute-attended/1"),
    "loading": Kind(LOADING.solves, LOADING.findings, False, "equiroute-echelons/1"),
    "transfers": Kind(TRANSFERS.solves, TRANSFERS.findings, False, "equiroute-swaps/1"),
}
OF_FAIRNESS = {"selection", "priority", "correlation", "staff"}
LEDGER = "solves.parquet"
MOST_OBJECTIVES = 4
PROGRESS_SECONDS = 15

log = logging.getLogger("equiroute")


class Agenda:
    """Everything is checked here, before anything starts."""

    def __init__(self, days: Sequence[Day], settings: Study, rescue: Search) -> None:
        self._days, self._settings, self._rescue = days, _resolved(settings), rescue
        for day in days:
            _require_suited(day, settings.study)
            require_searchable(day.problem, settings.search, rescue)
            check_choices(day.problem, settings.options, {})
        self._solves = {
            name: [own for day in days for own in KINDS[name].solves(day, self._settings)] for name in settings.study
        }
        self._all = list(dict.fromkeys(solve for own in self._solves.values() for solve in own))
        self._measures: dict[Day, dict[str, None]] = defaultdict(dict)  # of all the orderings of each day
        for solve in self._all:
            self._measures[solve.day] |= dict.fromkeys(solve.ordering)
        for day, names in self._measures.items():
            if isinstance(day.problem, Problem):
                require_data(day.problem, names)
        self.left_out: set[str] = set()  # the days that no plan serves in full

    def run(self, runtime: Runtime) -> list[Section] | None:
        """None if it was stopped."""
        settings, out = self._settings, Path(str(self._settings.out))
        if not settings.resume:
            set_earlier_results_aside(out, [LEDGER])
        ledger = Ledger(out / LEDGER, settings)
        with closing(
            new_tracker(settings.tracking, f"study {' '.join(self._solves)}", recorded_settings(settings), out)
        ) as tracker:
            self._solve(ledger, runtime, tracker)
            rows = self._done(ledger)
            with tempfile.TemporaryDirectory() as artifacts:
                if len(rows) < len(self._all):
                    tracker.finish("KILLED", Path(artifacts))
                    return None
                findings = [own for name in self._solves if (own := self._findings(name, rows))]
                self._write(findings, out, Path(artifacts))
                tracker.log((prefix, values, 0) for own in findings for prefix, values in own.metrics.items())
                tracker.finish("FINISHED", Path(artifacts))
        return [section for own in findings for section in own.sections]

    def _done(self, ledger: Ledger) -> dict[Solve, Row]:
        return {solve: row for solve in self._all if (row := ledger.get(solve, self._measures[solve.day])) is not None}

    def _solve(self, ledger: Ledger, runtime: Runtime, tracker: Tracker) -> None:
        kept = self._done(ledger)
        log.info("%s solves, of which %s are done.", f"{len(self._all):,}", f"{len(kept):,}")
        alike: dict[str, Solve] = {}  # variants of a day may be the same problem
        due = [own for own in self._all if own not in kept and alike.setdefault(ledger.key(own), own) is own]
        began = shown = time.monotonic()
        done = 0

        def on_done(solve: Solve, row: Row) -> None:
            nonlocal done, shown
            ledger.add(solve, row)
            done, now = done + 1, time.monotonic()
            if now - shown > PROGRESS_SECONDS:
                shown, minutes = now, (now - began) / done * (len(due) - done) / 60
                log.info("%s to go, in about %.1f minutes.", f"{len(due) - done:,}", minutes)
                tracker.log([("study", {"solves_left": len(due) - done}, now - began)])

        if due:
            try:
                run_solves(due, self._settings, self._rescue, runtime, on_done)
            finally:
                ledger.save()

    def _findings(self, name: str, rows: Mapping[Solve, Row]) -> Findings | None:
        results: Results = pooled({solve: rows[solve] for solve in self._solves[name]})
        if KINDS[name].needs_whole_plans:
            overfull = {day for day, own in results.items() if any(row["unserved"] for row in own.values())}
            self.left_out |= {day.name for day in overfull}
            results = {day: own for day, own in results.items() if day not in overfull}
        return KINDS[name].findings(results, self._settings) if results else None

    def _write(self, findings: Sequence[Findings], out: Path, artifacts: Path) -> None:
        tables = {f"{name}.parquet": table for own in findings for name, table in own.tables.items()}
        subtitle = f"{len(self._days):,} days · {len(self._all):,} solves"
        subtitle += f" · left out, as no plan serves every visit: {', '.join(sorted(self.left_out))}" * bool(
            self.left_out
        )
        title = "Fairness study" if set(self._solves) <= OF_FAIRNESS else "Study"
        report = page(title, subtitle, [section for own in findings for section in own.sections])
        set_earlier_results_aside(out, [*tables, "report.html", "settings.yaml"])
        for folder in (out, artifacts):
            for name, table in tables.items():
                write_table(table, folder / name)
            write_whole(folder / "report.html", report)
            write_settings(self._settings, folder)


def studies_for(day: Day) -> list[str]:
    return [name for name, kind in KINDS.items() if kind.format == format_of(day.problem)]


def _require_suited(day: Day, names: Sequence[str]) -> None:
    for name in (name for name in names if name not in studies_for(day)):
        advice = f"; try study={suited[0]}" if (suited := studies_for(day)) else ""
        raise InputError(
            f"{day.problem.source or day.name}: the study {name!r} is for {KINDS[name].format}, "
            f"and this is {format_of(day.problem)}{advice}"
        )


def _resolved(settings: Study) -> Study:
    groups = {
        name: list(short_names(own, f"setting stakeholders.{name}"))
        for name, own in vars(settings.stakeholders).items()
    }
    short_names((name for own in groups.values() for name in own), "setting stakeholders")
    named = {key: list(short_names(getattr(settings, key), f"setting {key}")) for key in ("measures", "objectives")}
    settings = replace(
        settings, stakeholders=Stakeholders(**groups), measures=named["measures"], objectives=named["objectives"]
    )
    for is_short, message in (
        (not settings.study, f"study: name at least one of {', '.join(KINDS)}"),
        (len(stakeholders(settings)) < 2, "stakeholders: at least two need a measure"),
        (len(settings.measures) < 2, "measures: a correlation needs at least two"),
        (not settings.reach, "reach: give at least one distance"),
        (len(settings.objectives) > MOST_OBJECTIVES, "objectives: name one to four"),
    ):
        if is_short:
            raise InputError(f"setting {message}")
    check_search(settings.search)
    check_cluster(settings.cluster)
    require_room(settings.workers or 1, most_ray_workers() if settings.cluster.kind == "local" else MAX_WORKERS)
    require_writable(str(settings.out))
    return replace(settings, tracking=resolved_tracking(settings.tracking))
