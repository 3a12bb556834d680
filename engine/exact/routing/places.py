"""One call at each place, for days on which many visits share a place and their times do not matter.

A route that comes back to a place is then no better than one that makes all its visits there at once, in a fixed order.
So labels can remember places and not visits, which far fewer of them do. The argument needs legs without shortcuts.
"""

from collections.abc import Collection

import numpy as np

from equiroute.engine.exact.pricing.network import Floats
from equiroute.engine.exact.routing.draft import Draft
from equiroute.problems.model.declaration import DependsOn
from equiroute.problems.model.registry import EVERY_MEASURE

UNTIMED = (DependsOn.LEGS, DependsOn.ASSIGNMENT, DependsOn.WORKLOADS, DependsOn.FINISH)
MOST_PLACES = 400
SMALL_SHORTCUT = 0.01  # of the mean leg; such ones come from rounding
NOISE = 1e-9


def group_by_place(draft: Draft, measures: Collection[str], may_shorten: bool) -> bool:
    """If that is valid. Returns whether it has shortened legs for this, which makes the network a relaxation."""
    problem, (_, firsts, group) = draft.problem, np.unique(draft.place, return_index=True, return_inverse=True)
    is_timed = draft.tables.has.windows or any(EVERY_MEASURE[name].depends_on not in UNTIMED for name in measures)
    if is_timed or problem.has_ties or problem.has_rides_or_duties or problem.forbidden:
        return False
    is_same = group[:, None] == group
    if (
        not len(firsts) < min(len(group), MOST_PLACES)
        or draft.minutes[:, is_same].any()
        or draft.lengths[:, is_same].any()
    ):
        return False
    given = draft.minutes, draft.lengths
    shortest = [shortest_paths(legs[:, firsts[:, None], firsts])[:, group[:, None], group] for legs in given]
    shortcut = max((legs - paths).max() / max(NOISE, legs.mean()) for legs, paths in zip(given, shortest, strict=True))
    if shortcut > (SMALL_SHORTCUT if may_shorten else NOISE):
        return False
    draft.minutes, draft.lengths = shortest if shortcut > NOISE else given
    draft.group, draft.allowed = group, draft.allowed & ~np.tril(is_same)
    return bool(shortcut > NOISE)


def shortest_paths(legs: Floats) -> Floats:
    """Not through the depot, whose two ends may be different places."""
    for stop in range(1, legs.shape[1]):
        legs = np.minimum(legs, legs[:, :, [stop]] + legs[:, [stop], :])
    return legs
