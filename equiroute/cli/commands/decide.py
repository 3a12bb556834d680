"""`equiroute decide`."""

import signal
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path

from equiroute.cli.arguments import NO_VALID_PLAN, VALID, split_arguments
from equiroute.cli.text import print_plain
from equiroute.compose import default_search, load_settings
from equiroute.conf.errors import InputError
from equiroute.conf.settings import Decide
from equiroute.experiments.reporting.pages.run_page import run_page
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.simulation.decision import REJECTED, WAITING, decided, next_day
from equiroute.experiments.simulation.solvers import Solvers, require_simulable
from equiroute.experiments.storage.folders import back_up_earlier_results, claimed, require_writable, reserved_folder
from equiroute.experiments.storage.stored_runs import read_with_settings
from equiroute.problems.catalogue import adapter
from equiroute.problems.files import write_whole
from equiroute.problems.formats.applied_settings import given_settings, with_settings
from equiroute.problems.formats.reading import read_instance
from equiroute.problems.model.plan import IMPOSSIBLE, Plan, missed, write_plan
from equiroute.problems.model.problem import Problem


def main(arguments: list[str]) -> int:
    (path,), overrides = split_arguments("decide", arguments, ("FILE",))
    settings = load_settings("decide", Decide, overrides)
    if settings.policy not in ([], ["myopic"], ["scenarios"]):
        raise InputError("setting policy: an evening is decided by either myopic or scenarios")
    problem = with_settings(read_instance(path), given_settings(settings), settings.travel)
    if settings.policy == ["scenarios"] and problem.forecast is None:
        raise InputError(f"{path}: policy=scenarios draws them from the file's 'forecast', and it has none")
    settings = replace(settings, policy=settings.policy or ["scenarios" if problem.forecast else "myopic"])
    require_simulable(problem, settings)
    earlier = None
    if settings.start is not None:
        problem, (earlier, *_) = read_with_settings(problem, Path(settings.start))
    if next_day(earlier) > (problem.days or 0):
        raise InputError(f"setting start: {settings.start} has all {problem.days} days fixed; raise the file's 'days'")
    with nullcontext(Path(settings.out)) if settings.out else reserved_folder(problem.name) as out:
        require_writable(out)
        with claimed(out), Runtime(signal.SIGINT, signal.SIGTERM) as runtime:
            with closing(Solvers(settings, default_search(), runtime, problem)) as solvers:
                scenarios = settings.scenarios * (settings.policy == ["scenarios"])
                plan = decided(problem, earlier, scenarios, settings.seed, solvers.solve)
            back_up_earlier_results(out)
            write_plan(replace(plan, settings=adapter(problem).plan_settings()), out / "plan.json")
            write_whole(out / "report.html", run_page(problem, {"": plan}, (), {}, {}))
    _show_decisions(problem, earlier, plan)
    print_plain(f"Wrote {out / 'plan.json'} and report.html. Give it as start= on the next evening.")
    return NO_VALID_PLAN if any(entry.reason == REJECTED or entry.kind for entry in missed(problem, plan)) else VALID


def _show_decisions(problem: Problem, earlier: Plan | None, plan: Plan) -> None:
    day, first_stop = next_day(earlier), dict[str, tuple[int, str]]()
    for route in plan.routes:
        for stop in route.stops:
            first_stop.setdefault(problem.visit(stop.visit).client, (route.day or 0, route.vehicle))
    known = {(entry.visit, entry.reason) for entry in earlier.unserved} if earlier else set()
    news = [entry for entry in plan.unserved if (entry.visit, entry.reason) not in known]
    undecided = [problem.visit(entry.visit).client for entry in plan.unserved if entry.reason == WAITING]
    print(f"Day {day} is fixed, with {sum(len(route.stops) for route in plan.routes if route.day == day):,} stops.")
    groups = {
        "Accepted": [f"{client} with {carer}" for client, (first, carer) in first_stop.items() if first == day],
        "Rejected": [entry.visit for entry in news if entry.reason == REJECTED],
        "Impossible": [entry.visit for entry in news if entry.kind == IMPOSSIBLE],
        "Waiting": [client for client, (first, _) in first_stop.items() if first > day]
        + [client for client in dict.fromkeys(undecided) if client not in first_stop],
    }
    for title, names in groups.items():
        if names:
            print_plain(f"{title}: {', '.join(names)}.")
