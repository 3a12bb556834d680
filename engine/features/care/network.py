"""Lateness, preferences and grades in the network. Limits close windows, or bar vehicles from visits."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from equiroute.engine.exact.pricing.network import NONE, Floats, Linear
from equiroute.engine.exact.routing.draft import Draft
from equiroute.engine.exact.routing.network_features import FeatureNetwork, Maximum
from equiroute.operators.routing.tables.ticks import ticks_up
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.problem import BEST_QUALIFICATION

Grades = Callable[[Draft], Floats]  # [kind, 1, vertex]


def _lateness(draft: Draft, vertices: np.ndarray | bool = True) -> Linear:
    draft.due = ticks_up(draft.deadlines, draft.scale) + draft.ticks(draft.durations)
    return draft.linear(lateness=vertices & draft.is_lead & (draft.deadlines < math.inf))


def _clients(draft: Draft) -> np.ndarray:
    return np.where(draft.is_lead & (draft.deadlines < math.inf), draft.tables.visits["client"][draft.visit], -1)


def _limit_tardiness(draft: Draft, limit: float) -> None:
    draft.closes = np.minimum(draft.closes, draft.deadlines + limit)


def _limit_client_lateness(draft: Draft, limit: float) -> None:
    _limit_tardiness(draft, limit)
    clients = _clients(draft)
    for client in np.unique(clients[clients >= 0]):
        if len(np.unique(draft.visit[clients == client])) > 1:
            draft.bound_sum(_lateness(draft, clients == client), upper=limit + TOLERANCE)


def _mean_lateness(draft: Draft, owners: np.ndarray) -> Linear:
    return _lateness(draft).times(1 / max(1, len(np.unique(owners[_clients(draft) >= 0]))))


def _zone_ranks(draft: Draft) -> Floats:
    zones = [str(draft.problem.places[place].zone) for place in draft.place[1:]]
    ranks = (draft.by_vertex(model.zone_rank.get(zone, 0) for zone in zones) for model in draft.models)
    return draft.by_kind(ranks) * (draft.visit != NONE)


def _qualification_gaps(draft: Draft) -> Floats:
    return draft.by_kind(
        draft.by_vertex(
            BEST_QUALIFICATION - model.qualification.get(str(visit.service), BEST_QUALIFICATION)
            for visit in draft.visits
        )
        for model in draft.models
    )


def _limit_grade(grades: Grades, draft: Draft, limit: float) -> None:
    draft.bar(grades(draft)[:, 0] > limit + TOLERANCE)


def _worst_grade(grades: Grades) -> Maximum:
    return Maximum(
        partial(_limit_grade, grades), lambda draft: draft.linear(grades(draft) / len(draft.required)), lambda draft: 1
    )


def _preference(draft: Draft) -> Linear:
    costs = (draft.by_vertex(visit.preferences.get(model.id, 0) for visit in draft.visits) for model in draft.models)
    return draft.linear(draft.by_kind(costs))


NETWORK = FeatureNetwork(
    sums={"tta": _lateness, "preference": _preference},
    maxima={
        "mta": Maximum(_limit_tardiness, lambda draft: _mean_lateness(draft, draft.visit)),
        "lst": Maximum(_limit_client_lateness, lambda draft: _mean_lateness(draft, _clients(draft))),
        "pwz": _worst_grade(_zone_ranks),
        "nql": _worst_grade(_qualification_gaps),
    },
)
