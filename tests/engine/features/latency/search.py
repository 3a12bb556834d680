from typing import NamedTuple

from equiroute.operators.routing import feature_hooks as hooks
from equiroute.operators.routing.features import FeatureSearch
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import term_of

LATENCY = term_of("latency")


class Latency(NamedTuple):
    def clear(self):
        """It holds nothing about a solution."""


@hooks.visit_value.implement(Latency)
def visit_value(latency, state, term, visit, route, start):
    return start if term == LATENCY and start != NONE else 0


@hooks.delay_cost.implement(Latency)
def delay_cost(latency, state, visit, route, start):
    return state.steering.price[LATENCY] * max(0, start)


SEARCH = FeatureSearch(allocate=lambda tables, measures: Latency())
