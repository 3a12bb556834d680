"""From a state's solution to the plan that users get, by way of the checker."""

from collections.abc import Mapping, Sequence

import numpy as np

from equiroute.engine.search.ordering import Names
from equiroute.engine.search.protocols import RefusedError
from equiroute.operators.jit import Record
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing.segments.scheduler import Segments
from equiroute.problems.checker.judging import scored
from equiroute.problems.model.plan import IMPOSSIBLE, Plan, Unserved, unserved_for
from equiroute.problems.model.problem import HALVES, Problem, Vehicle, Visit
from equiroute.problems.model.routes import BREAK, PAUSES, Pause, Route, Stop

CROWDED_OUT = "no room was found for it in any shift beside the other visits"
TIED_OUT = "no time was found for it beside the other visits at which all links, rooms and breaks allow it"
SHORT_OF_CREW = "no room was found for it beside the other visits, with the vehicles, drivers and attendants at hand"
NOT_CHOSEN = "it is optional, and the best plan found leaves it out"


def checked_plan(
    problem: Problem,
    searched: Problem,
    state: State,
    ordering: Names,
    reasons: dict[int, str],
    limits: Mapping[str, float],
) -> Plan:
    """The state must track starts. `searched` is the problem as its tables have it."""
    unserved = [
        unserved_for(visit.id, IMPOSSIBLE, reasons[index]) if index in reasons else _why_out(problem, visit)
        for index, visit in enumerate(problem.visits)
        if state.candidate.slots["route"][index] == NONE
    ]
    plan = Plan(problem.name, routes_in(searched, state), tuple(unserved), objectives=dict.fromkeys(ordering, 0))
    plan, faults = scored(problem, plan, limits)
    if faults:
        raise RefusedError(f"the search produced a plan that the checker refuses: {faults[0].message}")
    return plan


def _why_out(problem: Problem, visit: Visit) -> Unserved:
    """What the search alone can say."""
    cause = TIED_OUT if problem.has_ties else SHORT_OF_CREW if problem.crew else CROWDED_OUT
    return Unserved(visit.id, cause if visit.prize is None else NOT_CHOSEN)


def routes_in(problem: Problem, state: State) -> tuple[Route, ...]:
    """The fleet of a public format may be unlimited, so its idle vehicles are not listed."""
    used = np.flatnonzero(state.candidate.routes["size"]).tolist()
    indices = zip(used, state.tables.vehicles["index"][used].tolist(), strict=True)
    routes = {index: route_of(problem, state, route, problem.vehicles[index]) for route, index in indices}
    listed = sorted(routes) if problem.convention else range(len(problem.vehicles))
    return tuple(routes.get(index) or Route(problem.vehicles[index].id, ()) for index in listed)


def route_of(problem: Problem, state: State, route: int, vehicle: Vehicle) -> Route:
    rows = state.candidate.stops[route, : state.candidate.routes["size"][route]]
    visits = [problem.visits[lead] for lead in state.tables.ties.visits["lead"][rows["visit"]]]
    if isinstance(state.scheduler, Segments):
        return Route(vehicle.id, timed_stops(problem, state, route, vehicle, visits))
    # The ticks as they are, since linked starts must agree. A leg that is finer than they are leaves a tiny wait.
    starts = (state.candidate.starts["time"][rows["visit"]] / state.tables.scale).tolist()
    stops = tuple(
        Stop(visit.id, start, problem.places[place].id if visit.places else None)
        for visit, start, place in zip(visits, starts, rows["place"], strict=True)
    )
    if state.tables.has.rides:
        figures = state.scheduler.summaries[route]
        halves = tuple(half for half in HALVES if figures[f"has_{half}"])
        return Route(vehicle.id, stops, _pauses(figures, state.tables.scale), halves)
    after, start = state.scheduler.route_sums[["break_after", "break_start"]][route].item()
    return Route(vehicle.id, stops, (Pause(BREAK, after, start / state.tables.scale),) if after else ())


def _pauses(figures: Record, scale: int) -> tuple[Pause, ...]:
    nodes = zip(figures["pause_node"].tolist(), PAUSES, figures["pause_start"].tolist(), strict=True)
    taken = enumerate(sorted(pause for pause in nodes if pause[0]), 1)
    return tuple(Pause(kind, node - count, start / scale) for count, (node, kind, start) in taken)


def timed_stops(
    problem: Problem, state: State, route: int, vehicle: Vehicle, visits: Sequence[Visit]
) -> tuple[Stop, ...]:
    """Only the waits come from the ticks. The rest is summed from the input's numbers, which may be finer."""
    tables, size, kernel_vehicle = state.tables, state.candidate.routes["size"][route], state.tables.vehicles[route]
    order = state.candidate.stops["visit"][route, :size]
    places = tables.visits["place"][order]
    ticks = state.candidate.starts["time"][order]
    free = np.append(kernel_vehicle["opens"], ticks + tables.visits["duration"][order])[:-1]
    waits = ticks - free - state.candidate.times["leg"][route, :size]
    legs = problem.times(np.append(kernel_vehicle["start"], places)[:-1], places)
    clock, starts, ahead = vehicle.shift[0], [], 0.0
    for visit, leg, wait, planned in zip(visits, legs, waits / tables.scale, ticks / tables.scale, strict=True):
        # Without the rounding up, a vehicle can be a few millionths of a minute ahead of its window.
        opens = max((opens for opens, _ in visit.hard_windows if opens <= planned + 1 / tables.scale), default=0)
        start = clock + leg + wait
        if tables.waits_on_the_way:
            start = max(planned if wait > 0 else start, min(opens, planned))
        ahead = max(ahead, min(opens, planned) - start)
        starts.append(start)
        clock = start + visit.duration
    return tuple(Stop(visit.id, round(float(start + ahead), 9)) for visit, start in zip(visits, starts, strict=True))
