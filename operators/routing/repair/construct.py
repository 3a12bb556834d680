"""The first solution."""

from equiroute.operators.jit import entry
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.routing import feature_hooks
from equiroute.operators.routing.state import State


@entry
def insert_missing(state: State) -> None:
    feature_hooks.insert_missing(by_reference(state))
