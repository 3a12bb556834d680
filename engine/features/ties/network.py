"""Ties for branch-price-and-cut. Only who is served and where becomes rows; the tree keeps the times."""

import numpy as np

from equiroute.engine.exact.pricing.network import NONE, Room
from equiroute.engine.exact.routing.draft import Draft
from equiroute.engine.exact.routing.network_features import FeatureNetwork
from equiroute.problems.model.problem import Link


def _add_rules(draft: Draft) -> None:
    ties = draft.tables.ties
    for link in draft.problem.links:
        _add_link(draft, link)
    for row, (lead, mate) in enumerate(ties.visits[["lead", "mate"]].tolist()):
        if not draft.required[[row, mate]].all() and mate != row:
            _add_equal_service(draft, draft.visit == row, draft.visit == mate)
        if lead != row:
            _add_helper(draft, lead, row)
    for room, capacity in enumerate(ties.rooms["capacity"].tolist()):
        is_inside = (ties.choices["room"][draft.choice] == room) | (ties.visits["client_room"][draft.visit] == room)
        draft.rooms.append(Room(is_inside & (draft.visit != NONE), capacity))


def _add_link(draft: Draft, link: Link) -> None:
    problem = draft.problem
    first, second = problem.visit_index[link.first], problem.visit_index[link.second]
    least: float | np.ndarray = -np.inf if link.min_gap is None else link.min_gap
    if link.follows:
        way = problem.times(draft.place[draft.visit == first, None], draft.place[draft.visit == second])
        least = np.maximum(least, problem.visits[first].duration + way)
    if link.follows or link.min_gap is not None:
        draft.add_lag(first, second, least)
    if link.max_gap is not None:
        draft.add_lag(second, first, -link.max_gap)
    if link.vehicle is not None:
        draft.pairs.append((draft.lead == first, draft.lead == second, link.vehicle == "same"))


def _add_helper(draft: Draft, lead: int, helper: int) -> None:
    draft.add_lag(lead, helper, 0)
    draft.add_lag(helper, lead, 0)
    for place in np.unique(draft.place[draft.visit == lead])[1:]:
        is_there = draft.place == place
        _add_equal_service(draft, is_there & (draft.visit == lead), is_there & (draft.visit == helper))
    for earlier in np.unique(draft.visit[(draft.lead == lead) & (draft.visit < helper)]):
        draft.pairs.append((draft.visit == earlier, draft.visit == helper, False))


def _add_equal_service(draft: Draft, ones: np.ndarray, others: np.ndarray) -> None:
    draft.bound_sum(draft.linear(ones.astype(float) - others), 0, 0)


NETWORK = FeatureNetwork(add_rules=_add_rules)
