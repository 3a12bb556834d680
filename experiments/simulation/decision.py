"""One evening's decision: tomorrow's routes, and thereby the clients who are accepted (Bonomi 2024, section 6.5)."""

import random
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from equiroute.engine.search.protocols import RefusedError
from equiroute.problems.checker.judging import scored
from equiroute.problems.completion.days_impossible import reach_of
from equiroute.problems.model.measures import default_objectives
from equiroute.problems.model.plan import IMPOSSIBLE, Plan, Unserved, unserved_for
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import Route, bookings_of
from equiroute.problems.replanning.carry_over_days import from_day_on, known_part
from equiroute.problems.replanning.scenarios import (
    Decision,
    decisions_in,
    due_clients,
    known_before,
    relabelled,
    trimmed,
    with_decisions,
    with_scenario,
)

Solve = Callable[[Sequence[Problem]], list[Plan]]  # solves the problems in parallel

REJECTED = "it was rejected: the plan was better without it, or had no room for it"
WAITING = "it waits for a later evening's decision"
UNKNOWN = "it is not yet requested"


def next_day(plan: Plan | None) -> int:
    """The first day that is not yet fixed. An evening's plan records the day that it fixed as `today`."""
    return (plan.replanning.today or 0) + 1 if plan and plan.replanning else 1


def decided(problem: Problem, earlier: Plan | None, scenarios: int, seed: int, solve: Solve) -> Plan:
    """A plan whose next day is final, and whose later days are tentative. Without scenarios, the policy is myopic."""
    day = next_day(earlier)
    known = from_day_on(known_before(problem, day), earlier, day)
    known = replace(known, objectives=default_objectives(problem))
    if scenarios and known.forecast:
        known = _progressively_fixed(known, day, [f"{seed}/{day}/{index}" for index in range(scenarios)], solve)
    (plan,) = solve([trimmed(known)])
    return _completed(from_day_on(problem, earlier, day), plan, day)


def _progressively_fixed(known: Problem, day: int, seeds: Sequence[str], solve: Solve) -> Problem:
    """Each round fixes the decisions on which all scenarios agree, and then the one with the most votes."""
    due, fixed, problem = due_clients(known, day), dict[str, Decision](), known
    while len(fixed) < len(due):
        plans = solve([trimmed(with_scenario(problem, day, random.Random(seed))) for seed in seeds])
        accepted = [name for name, decision in fixed.items() if decision.visits]
        real = [relabelled(known, known_part(known, plan.routes), day, list(due), accepted) for plan in plans]
        ballots = [decisions_in(known, routes, day, due) for routes in real]
        votes = Counter((name, ballot[name]) for ballot in ballots for name in due if name not in fixed)
        chosen = dict(choice for choice, count in votes.items() if count == len(plans))
        chosen |= _most_voted({option: count for option, count in votes.items() if option[0] not in chosen}, list(due))
        fixed |= chosen
        # A scenario that agrees shows that all decisions so far can be kept together.
        witness = next(routes for routes, ballot in zip(real, ballots, strict=True) if chosen.items() <= ballot.items())
        problem = _starting_from(with_decisions(known, day, fixed), witness)
    return problem


def _most_voted(votes: Mapping[tuple[str, Decision], int], due: Sequence[str]) -> dict[str, Decision]:
    """On a tie, acceptance comes first, and then the first client."""
    ranked = sorted(votes, key=lambda option: (-votes[option], not option[1].visits, due.index(option[0])))
    return dict(ranked[:1])


def _starting_from(problem: Problem, routes: tuple[Route, ...]) -> Problem:
    assert problem.earlier is not None
    return replace(problem, earlier=replace(problem.earlier, routes=routes))


def _completed(problem: Problem, plan: Plan, day: int) -> Plan:
    """Extend the plan to all requests of the file, with a reason for each unserved visit, and check it."""
    served, impossible = bookings_of(plan.routes), reach_of(replace(problem, earlier=None)).reasons
    too_late = reach_of(from_day_on(problem, plan, day + 1)).reasons
    unserved = tuple(
        unserved_for(visit.id, IMPOSSIBLE, impossible[index])
        if index in impossible
        else Unserved(visit.id, _reason(problem.client_by_id[visit.client].release >= day, index in too_late))
        for index, visit in enumerate(problem.visits)
        if visit.id not in served
    )
    plan, faults = scored(_starting_from(problem, ()), replace(plan, unserved=unserved), {})
    if faults:
        raise RefusedError(f"the evening's plan is refused by the checker: {faults[0].message}")
    return plan


def _reason(is_unknown: bool, is_too_late: bool) -> str:
    return REJECTED if is_too_late else UNKNOWN if is_unknown else WAITING
