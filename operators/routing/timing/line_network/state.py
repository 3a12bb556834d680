"""The fields of both schedulers in one tuple, so that the kernels of each can run on it."""

from collections import namedtuple

from equiroute.operators.routing.tables import Tables
from equiroute.operators.routing.timing.line.state import Line, new_line
from equiroute.operators.routing.timing.network.state import Network, new_network


class LineNetwork(namedtuple("Fields", Network._fields + Line._fields), Network):  # type: ignore[misc]
    """It has the hooks of `Network`, except for those that this package implements."""

    __slots__ = ()

    def clear(self) -> None:
        Network.clear(self)
        Line.clear(self)  # type: ignore[arg-type]


def new_line_network(tables: Tables) -> LineNetwork:
    return LineNetwork(*new_network(tables), *new_line(tables))  # type: ignore[call-arg]
