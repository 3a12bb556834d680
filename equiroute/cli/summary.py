"""What is printed at the end of a run."""

from pathlib import Path

from equiroute.cli.progress import orderings_table
from equiroute.cli.rounds import show_changes, show_rounds
from equiroute.cli.text import figures_table, number, print_plain, show, show_section
from equiroute.experiments.reporting.pages.statistics import bounds_section
from equiroute.experiments.run.front import Front
from equiroute.experiments.run.job import Job
from equiroute.experiments.run.proof import proof_share
from equiroute.experiments.run.result import Result
from equiroute.problems.catalogue import AnyProblem, check_plan, missed
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.checker.measures import profit_of
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem

MOST_UNSERVED_SHOWN = 30
MOST_WORKLOADS_SHOWN = 30


def summarise(job: Job, result: Result) -> None:
    best = {
        ordering: {**plan.objectives, "unserved": len(missed(job.problem, plan))}
        for ordering, plan in result.plans.items()
    }
    day = job.problem if isinstance(job.problem, Problem) else None
    planners = day if day and day.clock and len(best) == 1 else None
    if planners:
        show_rounds(planners, result.plan)
    else:
        show(orderings_table(best))
    if day and day.days:
        _tell_days(day, result.plan)
    if not isinstance(job.problem, Problem):
        print()
        show(figures_table(job.problem, result.plan.measures))
    if result.bounds is not None:
        show_section(bounds_section(result.bounds))
    if result.front is not None and result.front.knee is not None:
        _tell_front(job, result.front)
    is_usual = planners and job.settings.tolerance == planners.tolerance
    (_tell_price_of_fairness if is_usual else _tell_fairness)(job, result)
    if day:
        show_changes(day, result.plan)
    iterations = sum(result.workers["iterations"].to_pylist())
    print(
        f"{'Interrupted after' if result.interrupted else 'Searched for'} {result.search_seconds:.1f} s "
        f"({iterations:,} iterations); start-up took {result.startup_seconds:.1f} s."
    )
    _tell_faults(job, result)
    main_file = Path(str(job.settings.out), "front.parquet" if job.is_front else "plan.json")
    others = ", rounds.xlsx, rounds.csv" * bool(day and day.clock) + ", report.html" * (
        job.settings.report is not False
    )
    print_plain(f"Wrote {main_file}{others} and the files beside it.")
    tell_notices(job.problem)


def tell_notices(problem: AnyProblem) -> None:
    """They were given when the problem was read, and have long scrolled away."""
    for notice in problem.notices if isinstance(problem, Problem) else ():
        print_plain(f"note: {notice}")


def _tell_days(problem: Problem, plan: Plan) -> None:
    stops, measures = sum(len(route.stops) for route in plan.routes), plan.measures
    profit = f" The profit is {number(profit_of(problem, measures['cost']))}." * ("lost_prizes" in measures)
    print(f"{stops:,} stops on {len(plan.routes):,} routes, at most {measures['vehicles']:.0f} on one day.{profit}")


def _tell_front(job: Job, front: Front) -> None:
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


def _tell_price_of_fairness(job: Job, result: Result) -> None:
    for name, least in result.least.items():
        if (over := result.objectives[name] - least) >= 0.5:
            what = "min to the travel" if name == "ttt" else f"to {name}"
            print(f"The fairer load adds {over:.0f} {what}; up to {job.settings.tolerance[name]} is allowed.")


def _tell_fairness(job: Job, result: Result) -> None:
    for name, least in result.least.items():
        over, allowed = result.objectives[name] - least, job.settings.tolerance[name]
        share = f" ({100 * over / abs(least):.2f}%)" if least else ""
        print(f"{name} gives way by {number(over)}{share} from its least, {number(least)}; its tolerance is {allowed}.")
    if "lmw" in result.objectives:
        shares = [f"{name} {share:.1f}%" for name, share in check_plan(job.problem, result.plan).workloads.items()]
        print_plain(
            f"Workloads: {', '.join(shares[:MOST_WORKLOADS_SHOWN])}{', ...' * (len(shares) > MOST_WORKLOADS_SHOWN)}"
        )


def _tell_faults(job: Job, result: Result) -> None:
    limits, measures = job.settings.limits, result.plan.measures
    if broken := [name for name, most in limits.items() if measures[name] > most + TOLERANCE]:
        wanted = " and ".join(f"{name} at most {most:.10g}" for name, most in limits.items())
        reached = " and ".join(f"{name} {measures[name]:.10g}" for name in broken)
        print(f"No plan was found with {wanted}. The nearest has {reached}; raise the limit, or the budget.")
    unserved = dict.fromkeys(missed(job.problem, result.plan))
    if skipped := len(result.plan.unserved) - len(unserved):
        print(f"Optional visits left out: {skipped:,}.")
        optional = [entry for entry in result.plan.unserved if entry not in unserved]
        day = job.problem
        told = [own for own in optional if not isinstance(day, Problem) or day.clock or (day.days and own.kind)]
        for entry in told[:MOST_UNSERVED_SHOWN]:
            print_plain(f"  {entry.visit}: {entry.reason}")
    if unserved:
        print(f"No plan was found that serves every visit. The best attempt leaves out {len(unserved)}:")
        for entry in list(unserved)[:MOST_UNSERVED_SHOWN]:
            print_plain(f"  {entry.visit}: {entry.reason}")
        if len(unserved) > MOST_UNSERVED_SHOWN:
            print(f"  and {len(unserved) - MOST_UNSERVED_SHOWN} more, listed in the plan")
