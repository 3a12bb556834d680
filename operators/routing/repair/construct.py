"""The first solution."""

from equiroute.operators.jit import entry
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.routing.state import State
from equiroute.operators.routing.timing import interface


@entry
def insert_missing(state: State) -> None:
    interface.insert_missing(by_reference(state))
