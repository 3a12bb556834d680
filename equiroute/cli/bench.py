"""`equiroute bench`."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from equiroute.cli.arguments import NO_VALID_PLAN, VALID, split_arguments
from equiroute.cli.text import plain_table, print_plain, printable, show
from equiroute.compose import default_search, load_settings
from equiroute.conf.errors import InputError
from equiroute.conf.settings import DEFAULT_SECONDS, Bench
from equiroute.experiments.bench import figures, trials
from equiroute.experiments.bench.references import References, read_references
from equiroute.experiments.folders import default_folder, set_earlier_results_aside
from equiroute.experiments.job import prepare
from equiroute.experiments.tables import write_table
from equiroute.problems.routing.formats.reading import read_instance

OURS = "equiroute"
OWN_KEYS = ("instances", "against", "seconds", "startup", "experiment", "out")

log = logging.getLogger("equiroute")


def main(arguments: list[str]) -> int:
    (folder,), overrides = split_arguments("bench", arguments, ("FOLDER",))
    settings = load_settings("bench", Bench, overrides)
    if settings.objectives is not None or settings.orderings != "all":
        raise InputError("settings objectives and orderings: a benchmark takes them from its bks.csv")
    references = read_references(folder, settings.instances)
    out = Path(settings.out or default_folder("bench"))
    for name, own in references.items():  # a bad file is found now, not after an hour
        checked = replace(settings, objectives=list(next(iter(own))), out=str(out))
        prepare(read_instance(folder / f"{name}.json"), checked, default_search())

    first = folder / f"{next(iter(references))}.json"
    trials.warm_cache(first)
    set_earlier_results_aside(out)
    passed_on = [line for line in overrides if line.lstrip("+").split("=")[0].split(".")[0] not in OWN_KEYS]
    rows: list[trials.Row] = []
    for new_rows in _run_all(folder, references, settings, passed_on, out):
        rows += new_rows
        write_table(figures.bench_table(rows), out / "bench.parquet")
    for lines in filter(None, (figures.summary(rows), figures.duels(rows, OURS))):
        header = list(dict.fromkeys(key for line in lines for key in line))
        show(plain_table(header, ([line.get(key, "-") for key in header] for line in lines), text_columns=2))
        print()
    if settings.startup:
        inline = trials.inline_overhead_seconds(first, _all_orderings(references, first.stem))
        print(f"Inline without tracking: {inline:.1f} s beyond the budget.")
        print(f"First run, with compilation: {trials.first_run_seconds(first):.1f} s.")
    print_plain(f"Wrote {out / 'bench.parquet'}.")
    return VALID if all(row.feasible for row in rows if row.solver == OURS) else NO_VALID_PLAN


def _run_all(
    folder: Path, references: References, settings: Bench, overrides: list[str], out: Path
) -> Iterator[list[trials.Row]]:
    """Rivals run right after us on each instance, so that a machine's slow spell hits all alike."""
    for name, own in references.items():
        lines, seconds = [*overrides, *_all_orderings(references, name)], None
        if settings.budget.iterations is None:
            seconds = settings.budget.seconds or settings.seconds.get(figures.group_of(name), DEFAULT_SECONDS)
            lines.append(f"budget.seconds={seconds}")
        for solver in dict.fromkeys((OURS, *settings.against)):
            log.info("%s: %s", printable(name), solver)
            path, own_out = folder / f"{name}.json", out / solver / name
            wall = trials.timed_solve(path, trials.overrides_of(solver, lines), own_out)
            yield trials.read_rows(path, solver, own, own_out, seconds and wall - seconds)


def _all_orderings(references: References, name: str) -> list[str]:
    return [f"objectives=[{','.join(next(iter(references[name])))}]", "orderings=all"]
