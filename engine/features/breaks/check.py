"""The rules for those who drive and attend: breaks, handovers, and the size of the crew."""

from collections.abc import Iterator

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import TOLERANCE, Calls, Violation, departure, homecoming, needs_break
from equiroute.problems.checker.timed_plan import TimedPlan
from equiroute.problems.completion.impossible import Screen
from equiroute.problems.model.problem import Problem, Ride
from equiroute.problems.model.routes import BREAK, HANDOVER


def day_faults(day: TimedPlan) -> Iterator[Violation]:
    problem, routes = day.problem, day.routes
    for route, riding in zip(routes, day.aboard, strict=True):
        name = route[0].vehicle.id
        for fault in _break_faults(problem, route, riding):
            yield Violation("break", f"{shown(name)} {fault}", name)
        for fault in _handover_faults(problem, route):
            yield Violation("handover", f"{shown(name)} {fault}", name)
    if crew := problem.crew:
        halves = sum(len(set(route[0].attended)) for route in routes)
        spare = crew.drivers - len(routes)
        if spare < 0:
            yield Violation("drivers", f"{len(routes)} routes need a driver, but there are {crew.drivers}")
        if halves > crew.attendants + max(0, spare):
            have = f"{crew.attendants} attendants and {max(0, spare)} spare drivers"
            yield Violation("attendants", f"the routes need {halves} half-days of attendants, but there are {have}")


def impossible_visits(screen: Screen) -> Iterator[tuple[str, str]]:
    if screen.problem.crew and screen.problem.crew.drivers == 0:
        yield from ((visit.id, "the crew has no driver") for visit in screen.problem.visits)


def _break_faults(problem: Problem, route: Calls, riding: list[list[Ride]]) -> Iterator[str]:
    rest, taken = route[0].vehicle.rest, [position for position, call in enumerate(route) if call.pause == BREAK]
    if len(taken) > (rest is not None):
        yield f"takes {len(taken)} breaks, but has one" if rest else "takes a break, but has none"
    if rest is None:
        return
    leaves, returns, when = departure(problem, route), homecoming(problem, route), problem.when
    if not taken and needs_break(rest, leaves, returns):
        yield f"is out from {when(leaves)} to {when(returns)} without its break"
    for position in taken[:1]:
        call = route[position]
        if rest.window and not _is_within(call.start, rest.window):
            yield f"starts its break at {when(call.start)}, outside {when(rest.window[0])} to {when(rest.window[1])}"
        for side, stretch in (("before", call.start - leaves), ("after", returns - call.end)):
            if rest.after is not None and stretch > rest.after + TOLERANCE:
                yield f"is out for {stretch:.10g} {side} its break, over the limit of {rest.after:.10g}"
        if rest.empty and riding[position]:
            yield f"takes its break during the ride from {shown(riding[position][0].pickup)}"


def _handover_faults(problem: Problem, route: Calls) -> Iterator[str]:
    is_attended = bool(route[0].attended)
    handover, calls = problem.crew and problem.crew.handover, [call for call in route if call.pause == HANDOVER]
    if not handover:
        yield from ["has an attendant or a handover, but the problem has no handover"] * bool(calls or is_attended)
    elif len(calls) > 1 or (is_attended and not calls):
        yield f"calls {len(calls)} times at {shown(handover.place)} for the handover, and must do so once"
    elif calls and not _is_within(calls[0].start, handover.window):
        time, opens, closes = map(problem.when, (calls[0].start, *handover.window))
        yield f"is at the handover at {time}, outside {opens} to {closes}"


def _is_within(time: float, window: tuple[float, float]) -> bool:
    return window[0] - TOLERANCE <= time <= window[1] + TOLERANCE
