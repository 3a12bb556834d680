"""What is printed at the end of a run."""

from pathlib import Path

from equiroute.cli.printer import Printer
from equiroute.cli.routing_printer import printer_for
from equiroute.cli.text import number, print_plain, show_section
from equiroute.experiments.reporting.pages.statistics import bounds_section
from equiroute.experiments.run.front import Front
from equiroute.experiments.run.job import Job
from equiroute.experiments.run.proof import proof_share
from equiroute.experiments.run.result import Result
from equiroute.experiments.run.stopping import STALL, TARGET
from equiroute.problems.catalogue import adapter
from equiroute.problems.checker.calls import TOLERANCE

MOST_UNSERVED_SHOWN = 30
STOPS = {TARGET: "it reached stop.target", STALL: "it found no new best plan for as long as the settings allow"}


def summarise(job: Job, result: Result) -> None:
    printer = printer_for(job.problem)
    printer.show_plans(result)
    if result.bounds is not None:
        show_section(bounds_section(result.bounds))
    if result.front is not None and result.front.knee is not None:
        _show_front(job, result.front)
    printer.show_tolerances(result, job.settings)
    printer.show_changes(result.plan)
    iterations = sum(result.workers["iterations"].to_pylist())
    print(
        f"{'Interrupted after' if result.interrupted else 'Searched for'} {result.search_seconds:.1f} s "
        f"({iterations:,} iterations); start-up took {result.startup_seconds:.1f} s."
    )
    if result.stopped_by in STOPS:
        print(f"The search ended early, because {STOPS[result.stopped_by]}.")
    _show_faults(job, result, printer)
    main_file = Path(str(job.settings.out), "front.parquet" if job.is_front else "plan.json")
    files = [str(main_file), *printer.other_files(), *["report.html"] * (job.settings.report is not False)]
    print_plain(f"Wrote {', '.join(files)} and the files beside it.")
    for notice in printer.notices():
        print_plain(f"note: {notice}")


def _show_front(job: Job, front: Front) -> None:
    assert front.knee is not None
    proof = ", proved complete" if front.exact else ", not proved complete" if proof_share(job) else ""
    values = ", ".join(f"{name} {number(value)}" for name, value in front.knee.objectives.items())
    path = front.table["plan"][front.plans.index(front.knee)]
    print(f"Points on the front: {len(front.plans)}{proof}. The knee is {path}: {values}.")
    figures, against = front.indicators, "the ideal point" if job.reference is None else "the best of both fronts"
    print(
        f"Hypervolume {figures['hypervolume']:.4f}; "
        f"against {against}, epsilon {figures['epsilon']:.4f} and R3 {figures['r3']:.4f}."
        + (f" On the raw values, epsilon is {figures['raw_epsilon']:.4f}." if "raw_epsilon" in figures else "")
    )


def _show_faults(job: Job, result: Result, printer: Printer) -> None:
    limits, measures = job.settings.limits, result.plan.measures
    if broken := [name for name, most in limits.items() if measures[name] > most + TOLERANCE]:
        wanted = " and ".join(f"{name} at most {most:.10g}" for name, most in limits.items())
        reached = " and ".join(f"{name} {measures[name]:.10g}" for name in broken)
        print(f"No plan was found with {wanted}. The nearest has {reached}; raise the limit, or the budget.")
    unserved = dict.fromkeys(adapter(job.problem).missed(result.plan))
    if skipped := len(result.plan.unserved) - len(unserved):
        print(f"Optional visits left out: {skipped:,}.")
        optional = [entry for entry in result.plan.unserved if entry not in unserved]
        for entry in list(filter(printer.is_worth_listing, optional))[:MOST_UNSERVED_SHOWN]:
            print_plain(f"  {entry.visit}: {entry.reason}")
    if unserved:
        print(f"No plan was found that serves every visit. The best attempt leaves out {len(unserved)}:")
        for entry in list(unserved)[:MOST_UNSERVED_SHOWN]:
            print_plain(f"  {entry.visit}: {entry.reason}")
        if len(unserved) > MOST_UNSERVED_SHOWN:
            print(f"  and {len(unserved) - MOST_UNSERVED_SHOWN} more, listed in the plan")
