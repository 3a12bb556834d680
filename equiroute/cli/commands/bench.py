"""`equiroute bench`."""

import logging
import signal
from dataclasses import fields
from functools import partial
from pathlib import Path

from equiroute.cli.arguments import NO_VALID_PLAN, VALID, split_arguments
from equiroute.cli.text import plain_table, print_plain, printable, show
from equiroute.compose import changed_lines, default_search, load_settings, mixed_searches
from equiroute.conf.errors import InputError
from equiroute.conf.settings import PEERS, Bench, Settings
from equiroute.configs import CONFIG_DIR, split_configs
from equiroute.experiments.bench import scaling, scaling_report, startup, summary, tracking
from equiroute.experiments.bench.rows import Row, bench_table, stored_rows
from equiroute.experiments.bench.runner import as_listed, run_trials
from equiroute.experiments.bench.trials import OURS, Trial, list_trials
from equiroute.experiments.run.job import prepare
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.storage.folders import back_up_earlier_results, default_folder
from equiroute.experiments.storage.tables import write_table
from equiroute.problems.model.plan_settings import key_of

TABLE = "bench.parquet"
# The settings that are not passed on to each `equiroute solve`.
BENCH_KEYS = {spec.name for spec in fields(Bench)} - {spec.name for spec in fields(Settings)} | {
    "experiment",
    "out",
    "jobs",
}

log = logging.getLogger("equiroute")


def main(arguments: list[str]) -> int:
    (folder,), overrides = split_arguments("bench", arguments, ("FOLDER",))
    settings = load_settings("bench", Bench, overrides)
    if settings.objectives is not None or settings.orderings != "all":
        raise InputError("settings objectives and orderings: a benchmark takes them from its bks.csv")
    if settings.cluster.kind == "job":
        raise InputError("setting cluster: job is for the commands solve, pareto and resume; here, use attach")
    if settings.limits or settings.tolerance:
        raise InputError("settings limits and tolerance: the values of a bks.csv know neither")
    out, mixed = Path(settings.out or default_folder("bench")), mixed_searches(settings.searches, overrides)
    passed_on = [line for line in _for_solve(settings, overrides) if key_of(line).split(".")[0] not in BENCH_KEYS]
    check = partial(prepare, rescue=default_search(), mixed=mixed)
    trials = list(list_trials(folder, settings, passed_on, out, check))

    with Runtime(signal.SIGINT, signal.SIGTERM) as runtime, runtime.interruptible():
        rows = _complete(trials, settings, out)
    if settings.scaling:
        tables = [scaling_report.write(scaling.figures(rows, settings.scaling), folder.resolve().name, out)]
    else:
        tables = [summary.instances(rows), summary.summary(rows), summary.head_to_head(rows, OURS)]
    for lines in filter(None, tables):
        header = list(dict.fromkeys(key for line in lines for key in line))
        show(plain_table(header, ([line.get(key, "-") for key in header] for line in lines), text_columns=2))
        print(flush=True)
    tracking.record_summary(settings, folder.resolve().name, rows, out)
    if settings.startup if settings.startup is not None else len(trials[0].references) > 1 and not settings.scaling:
        print(f"Inline without tracking: {startup.inline_overhead_seconds(trials[0]):.1f} s beyond the budget.")
        print(f"First run, with compilation: {startup.first_run_seconds(trials[0]):.1f} s.")
    print_plain(f"Wrote {out / TABLE}" + f" and {out / scaling_report.PAGE}" * bool(settings.scaling) + ".")
    ours = [row for row in rows if row.solver not in settings.against]
    return VALID if all(row.feasible or row.has_no_plan for row in ours) else NO_VALID_PLAN


def _for_solve(settings: Bench, overrides: list[str]) -> list[str]:
    """What the user's configs say is spelt out, since they are those of bench, and an edit makes other trials."""
    if split_configs("bench", overrides)[0].is_packaged:
        return overrides
    folders = [line for line in overrides if line.startswith((CONFIG_DIR, "hydra.searchpath="))]
    return [*folders, *changed_lines(settings, load_settings("bench", Bench))]


def _complete(trials: list[Trial], settings: Bench, out: Path) -> list[Row]:
    """Run the trials that the table in `out` lacks, and store each as it ends."""
    rank = {trial.key: index for index, trial in enumerate(trials)}
    stored = stored_rows(out / TABLE) if settings.resume else None
    rows = [row for row in stored or () if row.trial in rank]
    done = {rank[row.trial] for row in rows}
    if done:
        log.info("Resuming: %d of %d trials are done.", len(done), len(trials))
    if rows != stored:
        back_up_earlier_results(out)
    rows = [as_listed(row, trials[rank[row.trial]]) for row in rows]

    def store() -> None:
        rows.sort(key=lambda row: rank[row.trial])
        write_table(bench_table(rows), out / TABLE)

    store()
    if waiting := [trial for index, trial in enumerate(trials) if index not in done]:
        log.info("%d trials to run. If this stops, run it again with out=%s.", len(waiting), printable(str(out)))
        startup.warm_cache(waiting[0])
    for trial, new_rows in run_trials(waiting, settings.jobs):
        rows += new_rows
        store()
        gap = summary.mean_gap(new_rows[:1])
        log.info("%s, seed %d: %s %s", printable(trial.instance), trial.seed, trial.solver, gap)
        if trial.solver in PEERS:
            tracking.record_peer(settings.tracking, new_rows[0], out)
    return rows
