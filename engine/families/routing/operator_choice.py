"""The operators that the settings can name, and how well each suits a problem."""

from equiroute.conf.operator_names import INTRA_ROUTE, SHAKE
from equiroute.engine.features.ties import kernels
from equiroute.engine.search.ordering import Names
from equiroute.engine.search.protocols import Operator
from equiroute.operators.routing.destroy.sortings import sortings
from equiroute.operators.routing.tables import Tables
from equiroute.operators.routing.timing.network.state import MOST_RANKS

DESTROYS, REPAIRS = (*kernels.DESTROYS, SHAKE), (*kernels.REPAIRS, INTRA_ROUTE)  # of all schedulers

SELDOM = 0.02  # not 0, so that an operator which the settings name alone is still used
SMALL = 30  # visits; up to here time is plentiful, and every kind of move helps to reach the optimum

FOR_MAXIMA = ("related", "random", "tails", "reverse", "vehicles")
FOR_SUMS = ("crossed", "turned", "split", "refleet")


def operators(names: tuple[str, ...], ordering: Names, factors: dict[str, float]) -> dict[str, list[Operator]]:
    variants = {"sorted": sortings(ordering), "ranked": {str(rank): rank for rank in range(1, MOST_RANKS + 1)}}
    return {
        name: [
            Operator(f"{name}:{label}", kind, variant)
            for label, variant in variants.get(name.split("_")[0], {}).items()
        ]
        or [Operator(name, kind, aptitude=factors.get(name, 1))]
        for kind, name in enumerate(names)
    }


def destroy_aptitudes(tables: Tables, is_additive: bool) -> dict[str, float]:
    if not is_additive:
        return dict.fromkeys(FOR_SUMS, SELDOM)
    unsuited = list(FOR_MAXIMA) if len(tables.visits) > SMALL else []
    if tables.has.windows or not tables.legs.is_symmetric:
        unsuited.append("turned")
    if len(tables.kinds) == 1:
        unsuited.append("refleet")
    return dict.fromkeys(unsuited, SELDOM)
