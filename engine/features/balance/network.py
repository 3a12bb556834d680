"""The largest workloads as limits on each route inside pricing."""

import numpy as np

from equiroute.engine.exact.pricing.network import Linear
from equiroute.engine.exact.routing.draft import Draft
from equiroute.engine.exact.routing.network_features import FeatureNetwork, Maximum


def _per_vehicle(draft: Draft, arcs: np.ndarray) -> Linear:
    return draft.linear(arcs / min(len(draft.tables.vehicles), len(draft.required)))


def _hours(draft: Draft) -> np.ndarray:
    return np.array([model.shift[1] - model.shift[0] for model in draft.models])


def _limit_last_end(draft: Draft, limit: float) -> None:
    draft.last_end = min(draft.last_end, limit)


def _mean_last_end(draft: Draft) -> Linear:
    """Without waits. An idle vehicle counts as ending at 0."""
    starts = draft.by_kind(model.shift[0] for model in draft.models)
    return _per_vehicle(draft, np.where(draft.is_depot, starts, draft.minutes + draft.durations))


def _mean_share(draft: Draft) -> Linear:
    hours = _hours(draft) @ draft.tables.kinds["count"]
    return draft.linear((draft.minutes + draft.durations) * (100 / hours if hours else 0))


NETWORK = FeatureNetwork(
    maxima={
        "tlv": Maximum(_limit_last_end, _mean_last_end),
        "ttw": Maximum(
            lambda draft, limit: draft.limit_work([limit] * len(draft.models)),
            lambda draft: _per_vehicle(draft, draft.minutes + draft.durations),
        ),
        "stw": Maximum(
            lambda draft, limit: draft.limit_routes("service", 0, draft.durations, [limit] * len(draft.models)),
            lambda draft: _per_vehicle(draft, draft.durations),
        ),
        "lmw": Maximum(
            lambda draft, limit: draft.limit_work(_hours(draft) * limit / 100), _mean_share, lambda draft: 0
        ),
    }
)
