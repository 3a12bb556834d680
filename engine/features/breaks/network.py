"""Breaks and crews in the network (Parragh 2009, section 6.3).

With attendants, a visit has up to three vertices: without one, with the morning's, and with the afternoon's. A route
passes from the morning's to the others at one of two vertices for the handover.
"""

from equiroute.engine.exact.pricing.network import NONE, UNREACHED
from equiroute.engine.exact.routing.draft import Draft, Vertex
from equiroute.engine.exact.routing.network_features import FeatureNetwork
from equiroute.operators.jit import Record
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.problem import ANY_TIME, HALVES, Break, Crew, Problem

MORNING, AFTERNOON = HALVES


def _split_by_attendant(problem: Problem, vertices: list[Vertex]) -> list[Vertex]:
    if not (handover := problem.crew and problem.crew.handover):
        return vertices
    opens, closes = handover.window
    mornings = (vertex._replace(attended=MORNING) for vertex in vertices if vertex.opens <= closes)
    afternoons = (vertex._replace(attended=AFTERNOON) for vertex in vertices if vertex.closes >= opens)
    handovers = (
        Vertex(NONE, NONE, problem.place_index[handover.place], opens, closes, half) for half in ("", AFTERNOON)
    )
    return [*vertices, *mornings, *afternoons, *handovers]


def _add_rules(draft: Draft) -> None:
    if crew := draft.problem.crew:
        _add_crew(draft, crew)
    for kind, model in enumerate(draft.models):
        if model.rest is not None:
            _add_break(draft, draft.duty_rules()[kind], model.rest)


def _add_crew(draft: Draft, crew: Crew) -> None:
    """A driver without a route can attend for half a day."""
    draft.bound_sum(draft.linear(draft.is_depot), upper=crew.drivers)
    if crew.handover:
        is_handover, attended = (draft.visit == NONE) & ~draft.is_depot, draft.attended
        may_follow = (attended[:, None] == attended) | is_handover & (attended[:, None] != AFTERNOON)
        may_follow |= (
            draft.is_depot[:, None] & (attended == MORNING) | (attended[:, None] == AFTERNOON) & draft.is_depot
        )
        draft.allowed = draft.allowed & may_follow
        halves = draft.is_depot[:, None] & (attended == MORNING) | is_handover & (attended == AFTERNOON)
        draft.bound_sum(draft.linear(halves.astype(int) + draft.is_depot), upper=crew.drivers + crew.attendants)


def _add_break(draft: Draft, duty: Record, rest: Break) -> None:
    opens, closes = rest.window or ANY_TIME
    duty["break_duration"], duty["is_empty_in_break"] = draft.ticks(rest.duration), rest.empty
    duty["break_opens"], duty["break_closes"] = draft.ticks([opens, closes + TOLERANCE])
    if rest.longest_without is None:
        duty["free_until"], duty["free_from"] = (
            duty["break_closes"],
            draft.ticks(opens + rest.duration - TOLERANCE * (not draft.is_whole)),
        )
        duty["free_duration"] = NONE
    else:
        duty["free_until"], duty["free_from"] = -UNREACHED, UNREACHED
        duty["free_duration"] = draft.ticks(rest.longest_without + TOLERANCE) + (not draft.is_whole)
    draft.longest_waits += opens + rest.duration
    draft.relaxed += ["the longest time before and after a break"] * (rest.after is not None)


NETWORK = FeatureNetwork(split_vertices=_split_by_attendant, add_rules=_add_rules)
