"""Settings that cannot affect a run, each with the reason."""

from collections.abc import Iterable, Iterator, Sequence

from equiroute.conf.extensions import DEFINED
from equiroute.conf.operator_names import DESTROYS_OVER_DAYS, TIED_DESTROYS
from equiroute.conf.settings import POPULATION, Search
from equiroute.engine.search.assignment import POPULATION_FROM
from equiroute.experiments.run.job import Job
from equiroute.problems.catalogue import adapter
from equiroute.problems.model.problem import Problem

Rule = tuple[bool, str, str]  # whether it holds; the keys that are then inert, with those below them; and why


def inert_settings(jobs: Sequence[Job], keys: Iterable[str]) -> dict[str, str]:
    """Those of the keys that can affect none of the jobs."""
    rules, found = [list(_rules(job)) for job in jobs], {}
    for key in keys:
        path = key.replace("/", ".") + "."
        reasons = [
            next((why for names, why in its_rules if any(path.startswith(f"{name}.") for name in names)), None)
            for its_rules in rules
        ]
        if reasons and all(reasons):
            found[key] = str(reasons[0])
    return found


def _rules(job: Job) -> Iterator[tuple[list[str], str]]:
    """With several presets, a setting is inert only if it is so in each."""
    yield from ((keys.split(), why) for holds, keys, why in _run_rules(job) if holds)
    for alike in zip(*(_search_rules(job, search) for search in job.mixed or [job.settings.search]), strict=True):
        if all(holds for holds, _, _ in alike):
            yield [f"search.{key}" for key in alike[0][1].split()], alike[0][2]


def _run_rules(job: Job) -> Iterator[Rule]:
    problem, settings = job.problem, job.settings
    is_estimated = isinstance(problem, Problem) and (problem.is_on_globe or problem.travel_source is not None)
    yield not is_estimated, "travel", "the travel times do not come from latitudes and longitudes"
    yield settings.travel.osrm is None, "travel.timeout travel.cache", "travel.osrm names no server"
    yield settings.cluster.kind == "inline", "cluster.patience", "threads are never replaced"


def _search_rules(job: Job, search: Search) -> Iterator[Rule]:
    yield from _method_rules(job, search)
    yield from _cooperation_rules(job, search)
    problem = job.problem if isinstance(job.problem, Problem) else None
    has_days = bool(problem and problem.days)
    over_days = " ".join(f"destroy.operators.{name}" for name in DESTROYS_OVER_DAYS)
    single = (*TIED_DESTROYS, "split", "refleet", "worst", "history", "cluster", "tails", "reverse", "vehicles")
    yield not has_days, f"days {over_days}", "the problem has one day"
    yield has_days, " ".join(f"destroy.operators.{name}" for name in single), "the operator is for a single day"
    yield not (problem and problem.teams), "days.teams days.share", "the problem has no teams"
    yield not (job.is_front or job.settings.tolerance), "front", "the run seeks no front"


def _method_rules(job: Job, search: Search) -> Iterator[Rule]:
    rule, kind = search.accept.rule, search.schedule.kind
    is_users, why = rule in DEFINED["accept"], f"search.accept.rule is {rule}"
    yield rule != "stepwise", "accept.cooling accept.cooling_period", why
    yield rule != "late" and not is_users, "accept.history", why
    yield rule not in ("annealing", "record") and not is_users, "accept.end_temperature", why
    yield rule in ("improving", "late"), "accept.start_temperature", why
    rewards = "weights.segment weights.new_best weights.improved weights.accepted"
    yield search.weights.reaction == 0, rewards, "search.weights.reaction is 0, so the weights are fixed"
    yield search.destroy.max_share == 0, "destroy.patience", "search.destroy.max_share is 0, so removals do not grow"
    is_plain, why = not job.is_front, f"search.schedule.kind is {kind}"
    yield is_plain and kind != "epochs", "schedule.epoch", why
    yield is_plain and kind != "levels", "schedule.level_share schedule.round_length", why
    has_one_level = job.orderings[0] != ("lmw",) and len(job.orderings[0]) + len(job.settings.limits) == 1
    yield has_one_level, "schedule.level_share", "there is one objective"
    yield is_plain and search.accept.score != "raw", "level_weights", "search.accept.score is not raw"
    parts = "guidance.period guidance.raised guidance.decay guidance.grace guidance.backtracks"
    yield not search.guidance.enabled, parts, "search.guidance.enabled is false"
    parts = " ".join(f"exact.{name}" for name in vars(search.exact) if name != "enabled")
    yield not search.exact.enabled, parts, "search.exact.enabled is false"
    has_ties = isinstance(job.problem, Problem) and job.problem.has_ties
    yield not has_ties, "exact.ties exact.room_cuts", "the problem has no ties"
    yield not search.exact.arc_fixing, "exact.enumeration", "search.exact.arc_fixing is false"
    parts = "mip.seconds mip.share mip.shrink mip.recombination_share exchange.routes exchange.network_share"
    yield not search.mip.enabled, parts, "search.mip.enabled is false"


def _cooperation_rules(job: Job, search: Search) -> Iterator[Rule]:
    parts, is_timed = (
        "cooperation.selection cooperation.mates cooperation.network_rate",
        not job.settings.budget.iterations,
    )
    yield search.policy != POPULATION, parts, f"the policy is {search.policy}"
    is_small = adapter(job.problem).size < POPULATION_FROM and search.exchange.region is None
    is_small &= not (
        isinstance(job.problem, Problem) and (job.problem.days or job.problem.rides or job.problem.has_ties)
    )
    yield is_small, parts, f"a population needs {POPULATION_FROM} visits"
    is_alone = all(assignment.group_size == 1 for assignment in job.assignments)
    yield is_alone, f"{parts} exchange.region_seconds", "no ordering has several workers"
    yield is_timed, "exchange.iterations", "the budget is in seconds"
    yield not is_timed, "exchange.seconds exchange.region_seconds", "the budget is in iterations"
