"""A study from start to end: checking its settings, running the solves that are not yet done, and the results."""

import logging
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Search, Stakeholders, Study
from equiroute.engine.families.choice import check_choices
from equiroute.experiments.pool import check_pool
from equiroute.experiments.reporting.pages.page import Section, page
from equiroute.experiments.reporting.tracking import Tracker, new_tracker, resolved_tracking
from equiroute.experiments.rows import Row, grouped
from equiroute.experiments.run.result import recorded_settings, write_settings
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.run.steps import steps_for
from equiroute.experiments.storage.folders import back_up_earlier_results, require_writable
from equiroute.experiments.storage.tables import write_table
from equiroute.experiments.studies import (
    correlation,
    hit_rates,
    lockers,
    places,
    priority,
    selection,
    staff,
    sync,
    ties,
)
from equiroute.experiments.studies.findings import Findings, Results, StudyType, every_ordering, pooled, stakeholders
from equiroute.experiments.studies.over_days import STUDIES_OVER_DAYS
from equiroute.experiments.studies.services import SERVICES
from equiroute.experiments.studies.shared_visits import SHARES, WINDOWS
from equiroute.experiments.studies.solves import Case, Solve, SolveTable, run_solves
from equiroute.experiments.studies.variants import LOADING, TRANSFERS
from equiroute.problems.catalogue import adapter
from equiroute.problems.files import write_whole
from equiroute.problems.model.measures import short_names

STUDIES = {
    "selection": StudyType(every_ordering, selection.findings, needs_full_service=True),
    "priority": StudyType(every_ordering, priority.findings, needs_full_service=True),
    "correlation": StudyType(correlation.solves, correlation.findings, needs_full_service=True),
    "staff": StudyType(staff.solves, staff.findings),
    "services": StudyType(SERVICES.solves, SERVICES.findings),
    "sync": StudyType(sync.solves, sync.findings),
    "windows": StudyType(WINDOWS.solves, WINDOWS.findings),
    "shares": StudyType(SHARES.solves, SHARES.findings),
    "ties": StudyType(ties.solves, ties.findings),
    "places": StudyType(places.solves, places.findings),
    **STUDIES_OVER_DAYS,
    "lockers": StudyType(lockers.solves, lockers.findings, format="equiroute-lockers/1"),
    "hit_rates": StudyType(hit_rates.solves, hit_rates.findings, format="equiroute-attended/1"),
    "loading": StudyType(LOADING.solves, LOADING.findings, format="equiroute-echelons/1"),
    "transfers": StudyType(TRANSFERS.solves, TRANSFERS.findings, format="equiroute-swaps/1"),
}
FAIRNESS_STUDIES = {"selection", "priority", "correlation", "staff", "services"}
SOLVES_FILE = "solves.parquet"
MOST_OBJECTIVES = 4
PROGRESS_SECONDS = 15

log = logging.getLogger("equiroute")


class StudyRun:
    """The constructor checks all problems and settings, so that no fault shows only after hours."""

    def __init__(self, cases: Sequence[Case], settings: Study, rescue: Search) -> None:
        self._cases, self._settings, self._rescue = cases, _resolved(settings), rescue
        for case in cases:
            _require_suited(case, settings.study)
            steps_for(case.problem).check_searches([settings.search], rescue)
            check_choices(case.problem, settings.options, {})
        self._solves = {
            name: [solve for case in cases for solve in STUDIES[name].solves(case, self._settings)]
            for name in settings.study
        }
        self._all = list(dict.fromkeys(solve for solves in self._solves.values() for solve in solves))
        self._measures: dict[Case, dict[str, None]] = defaultdict(dict)  # of all the orderings of each day
        for solve in self._all:
            self._measures[solve.case] |= dict.fromkeys(solve.ordering)
        for case, names in self._measures.items():
            adapter(case.problem).choose_objectives(names)  # refuses a measure whose data is missing
        self.left_out: set[str] = set()  # the problems for which no plan serves every visit

    def run(self, runtime: Runtime) -> list[Section] | None:
        """The sections of the report, or None if the study was interrupted."""
        settings, out = self._settings, Path(str(self._settings.out))
        if not settings.resume:
            back_up_earlier_results(out, [SOLVES_FILE])
        table, name = SolveTable(out / SOLVES_FILE, settings), f"study {' '.join(self._solves)}"
        with closing(new_tracker(settings.tracking, name, recorded_settings(settings), out)) as tracker:
            self._solve(table, runtime, tracker)
            if len(rows := self._done(table)) < len(self._all):
                tracker.finish("KILLED")
                return None
            findings = list(filter(None, (self._findings(study, rows) for study in self._solves)))
            return self._publish(findings, out, tracker)

    def _done(self, table: SolveTable) -> dict[Solve, Row]:
        return {solve: row for solve in self._all if (row := table.get(solve, self._measures[solve.case])) is not None}

    def _solve(self, table: SolveTable, runtime: Runtime, tracker: Tracker) -> None:
        done = self._done(table)
        log.info("%s solves, of which %s are done.", f"{len(self._all):,}", f"{len(done):,}")
        # Two variants may be the same problem, and then need only one solve.
        due = [same[0] for same in grouped((solve for solve in self._all if solve not in done), table.key).values()]
        if not due:
            return
        began = logged = time.monotonic()
        try:
            for count, (solve, row) in enumerate(run_solves(due, self._settings, self._rescue, runtime), 1):
                table.add(solve, row)
                if (now := time.monotonic()) - logged > PROGRESS_SECONDS:
                    logged, left = now, len(due) - count
                    log.info("%s to go, in about %.1f minutes.", f"{left:,}", (now - began) / count * left / 60)
                    tracker.log([("study", {"solves_left": left}, now - began)])
        finally:
            table.save()

    def _findings(self, name: str, rows: Mapping[Solve, Row]) -> Findings | None:
        results: Results = pooled({solve: rows[solve] for solve in self._solves[name]})
        if STUDIES[name].needs_full_service:
            overfull = {
                case for case, by_ordering in results.items() if any(row["unserved"] for row in by_ordering.values())
            }
            self.left_out |= {case.name for case in overfull}
            results = {case: by_ordering for case, by_ordering in results.items() if case not in overfull}
        return STUDIES[name].findings(results, self._settings) if results else None

    def _publish(self, findings: Sequence[Findings], out: Path, tracker: Tracker) -> list[Section]:
        tables = {f"{name}.parquet": table for result in findings for name, table in result.tables.items()}
        sections = [section for result in findings for section in result.sections]
        subtitle = f"{len(self._cases):,} days · {len(self._all):,} solves"
        if self.left_out:
            subtitle += f" · left out, as no plan serves every visit: {', '.join(sorted(self.left_out))}"
        report = page("Fairness study" if set(self._solves) <= FAIRNESS_STUDIES else "Study", subtitle, sections)

        def write(folder: Path) -> None:
            for name, table in tables.items():
                write_table(table, folder / name)
            write_whole(folder / "report.html", report)
            write_settings(self._settings, folder)

        back_up_earlier_results(out, [*tables, "report.html", "settings.yaml"])
        write(out)
        tracker.log((prefix, values, 0) for result in findings for prefix, values in result.metrics.items())
        tracker.finish("FINISHED", write)
        return sections


def studies_for(case: Case) -> list[str]:
    return [name for name, kind in STUDIES.items() if kind.format == adapter(case.problem).format]


def _require_suited(case: Case, names: Sequence[str]) -> None:
    for name in (name for name in names if name not in studies_for(case)):
        hint = f"; try study={suited[0]}" if (suited := studies_for(case)) else ""
        raise InputError(
            f"{case.problem.source or case.name}: the study {name!r} is for {STUDIES[name].format}, "
            f"and this is {adapter(case.problem).format}{hint}"
        )


def _resolved(settings: Study) -> Study:
    groups = {
        name: list(short_names(group, f"setting stakeholders.{name}"))
        for name, group in vars(settings.stakeholders).items()
    }
    short_names((name for group in groups.values() for name in group), "setting stakeholders")
    named = {key: list(short_names(getattr(settings, key), f"setting {key}")) for key in ("measures", "objectives")}
    settings = replace(
        settings, stakeholders=Stakeholders(**groups), measures=named["measures"], objectives=named["objectives"]
    )
    for is_invalid, message in (
        (not settings.study, f"study: name at least one of {', '.join(STUDIES)}"),
        (len(stakeholders(settings)) < 2, "stakeholders: at least two need a measure"),
        (len(settings.measures) < 2, "measures: a correlation needs at least two"),
        (not settings.reach, "reach: give at least one distance"),
        (len(settings.objectives) > MOST_OBJECTIVES, "objectives: name one to four"),
    ):
        if is_invalid:
            raise InputError(f"setting {message}")
    check_pool(settings)
    require_writable(str(settings.out))
    return replace(settings, tracking=resolved_tracking(settings.tracking))
