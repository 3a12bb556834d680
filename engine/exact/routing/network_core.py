"""The rules and measures of the core model in the network. Shifts, windows and skills are part of the draft itself."""

import math

import numpy as np

from equiroute.engine.exact.pricing.network import Linear
from equiroute.engine.exact.routing.draft import Draft
from equiroute.engine.exact.routing.network_features import FeatureNetwork
from equiroute.operators.routing.tables.ticks import whole_scale


def _add_rules(draft: Draft) -> None:
    models = draft.models
    for dimension in range(max(len(model.capacity) for model in models)):
        demands = draft.by_vertex(visit.demand[dimension] if visit.demand else 0 for visit in draft.visits)
        capacities = (model.capacity[dimension] if model.capacity else math.inf for model in models)
        draft.limit_routes(f"load {dimension}", 0, demands, capacities, whole_scale([demands], 1))
    limits = (math.inf if model.max_distance is None else model.max_distance for model in models)
    draft.limit_routes("distance", draft.lengths, 0 * draft.durations, limits, draft.tables.scale)
    draft.limit_work(math.inf if model.max_duration is None else model.max_duration for model in models)
    can_bind = any(model.max_duration is not None and model.max_duration < np.ptp(model.shift) for model in models)
    if can_bind and _may_wait(draft):
        draft.duty_rules()
    if _may_wait(draft) and not draft.problem.waits_on_the_way:
        draft.relaxed.append("the ban on waiting on the way")


def _may_wait(draft: Draft) -> bool:
    return bool(draft.opens.any()) or draft.problem.has_ties or draft.problem.has_rides_or_duties


def _duration(draft: Draft, rates: list[float] | None = None) -> Linear:
    if _may_wait(draft) and (rates is None or any(rates)):
        draft.relaxed.append("waits in the duration of routes")
    return draft.linear((draft.minutes + draft.durations) * (1 if rates is None else draft.by_kind(rates)))


def _lost_prizes(draft: Draft) -> Linear:
    won = draft.by_vertex(visit.prize or 0 for visit in draft.visits) * draft.is_lead
    return draft.linear(-won, constant=sum(visit.prize or 0 for visit in draft.problem.visits))


def _place_cost(draft: Draft) -> Linear:
    names = (draft.problem.places[place].id for place in draft.place[1:])
    costs = draft.by_vertex(visit.places.get(name, 0) for visit, name in zip(draft.visits, names, strict=True))
    return draft.linear(costs * draft.is_lead)


def _cost(draft: Draft) -> Linear:
    def rate(name: str) -> np.ndarray:
        return draft.by_kind(getattr(model, name) for model in draft.models)

    driving = draft.lengths * rate("distance_cost") + draft.minutes * rate("travel_cost")
    total = draft.linear(driving + draft.is_depot * rate("fixed_cost"))
    total = total.plus(_duration(draft, [model.time_cost for model in draft.models]))
    return total.plus(_lost_prizes(draft)).plus(_place_cost(draft))


CORE = FeatureNetwork(
    sums={
        "ttt": lambda draft: draft.linear(draft.minutes),
        "distance": lambda draft: draft.linear(draft.lengths),
        "duration": _duration,
        "vehicles": lambda draft: draft.linear(draft.is_depot),
        "lost_prizes": _lost_prizes,
        "cost": _cost,
        "place_cost": _place_cost,
    },
    add_rules=_add_rules,
)
