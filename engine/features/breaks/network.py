"""Of the rules for those who drive, the network keeps the number of drivers."""

from equiroute.engine.exact.routing.draft import Draft
from equiroute.engine.exact.routing.network_features import FeatureNetwork


def _add_rules(draft: Draft) -> None:
    if crew := draft.problem.crew:
        draft.bound_sum(draft.linear(draft.is_depot), upper=crew.drivers)
    if any(model.rest for model in draft.models):
        draft.relaxed.append("breaks")
    if any(model.latest_departure is not None for model in draft.models):
        draft.relaxed.append("latest departures")


NETWORK = FeatureNetwork(add_rules=_add_rules)
