"""Planning by hand: the sequential allocation heuristic of Gartner et al. (2018), the baseline of Jungwirth (2020).

Visits at fixed times come first, then the others by earliest start. Each goes to the first vehicle, by start of shift,
that is qualified and has time; at its preferred place if that fits, and as early as possible. Nothing is revised.
"""

from collections.abc import Sequence
from dataclasses import replace

from equiroute.problems.completion.builder import Booking, PlanBuilder, Spans, common
from equiroute.problems.model.contradictions import joined_by
from equiroute.problems.model.plan import Plan, Unserved, missed
from equiroute.problems.model.problem import Problem, Vehicle, Visit

NO_TIME = "nobody who may make it had time, with the earlier visits as they were"
NO_PARTNER = "it is served with other visits or not at all, and one of them found no time"


def manual_plan(problem: Problem) -> Plan:
    """It keeps every rule, and lists the visits that it could not place."""
    builder, vehicles = PlanBuilder(problem), sorted(problem.vehicles, key=lambda vehicle: vehicle.shift[0])
    groups = {index: group for group in joined_by(problem, lambda link: link.all_or_none) for index in group}
    reasons: dict[str, str] = {}
    for visit in sorted(problem.visits, key=_priority):
        if visit.id in builder.bookings or visit.id in reasons:
            continue
        index = problem.visit_index[visit.id]
        group = sorted((problem.visits[member] for member in sorted(groups.get(index, [index]))), key=_priority)
        for done, member in enumerate(group):
            if (booking := _first_fit(builder, member, vehicles)) is None:
                for placed in group[:done]:
                    builder.cancel(placed)
                reasons |= {other.id: NO_TIME if other is member else NO_PARTNER for other in group}
                break
            builder.book(booking)
    unserved = [Unserved(visit.id, reasons[visit.id]) for visit in problem.visits if visit.id in reasons]
    plan = builder.plan(problem.vehicles, unserved)
    return replace(plan, feasible=not missed(problem, plan))


def _priority(visit: Visit) -> tuple[bool, bool, float]:
    """Optional visits, which the heuristic does not know, get the time that is left."""
    earliest, latest = visit.start_span
    return visit.prize is not None, earliest < latest, earliest


def _first_fit(builder: PlanBuilder, visit: Visit, vehicles: Sequence[Vehicle]) -> Booking | None:
    able = [vehicle for vehicle in vehicles if builder.may_make(vehicle, visit)]
    times = {place: builder.open_times(visit, place) for place, _ in builder.problem.choices(visit)}
    for lead in able:
        for place, spans in times.items():
            if booking := _with_team(builder, visit, place, spans, lead, able):
                return booking
    return None


def _with_team(
    builder: PlanBuilder, visit: Visit, place: str, spans: Spans, lead: Vehicle, able: Sequence[Vehicle]
) -> Booking | None:
    """A visit for several people takes the first others who have time together with the lead."""
    team, spans = [lead], common(spans, builder.free_times(lead, visit, place))
    for other in able:
        if not spans or len(team) == visit.people:
            break
        if other is not lead and (shared := common(spans, builder.free_times(other, visit, place))):
            team, spans = [*team, other], shared
    is_whole = spans and len(team) == visit.people and builder.shares_enough(visit, team)
    return Booking(visit, place, spans[0][0], tuple(team)) if is_whole else None
