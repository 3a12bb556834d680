"""What a feature adds to the routing MIP: a `FeatureMip` named `MIP` in its package's module `exact`.

Without rows for each of its measures, a run has no MIP step and no proof.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from equiroute.engine.exact.linear import Terms
from equiroute.engine.exact.routing.model import RoutingModel
from equiroute.engine.search.ordering import Names
from equiroute.engine.search.protocols import Code
from equiroute.operators.routing.features import feature_modules
from equiroute.operators.routing.tables import Tables
from equiroute.problems.model.problem import Problem

Expressions = Iterable[tuple[Terms, float]]  # each with its constant
MeasureRows = Callable[[RoutingModel], Expressions]  # the expressions of which a measure is the largest
Trait = Callable[[Tables, int], Hashable]  # of a kind of vehicle


class Formulation(NamedTuple):
    """A model that proofs use in place of the one on legs."""

    applies: Callable[[Tables], bool]
    beyond_proof: Callable[[Problem, Tables, Names], str | None]
    build: Callable[[Problem, Tables, Names], tuple[Any, dict[str, int]]]  # with a column for each measure


@dataclass(frozen=True)
class FeatureMip:
    measures: Mapping[str, MeasureRows] = field(default_factory=dict)  # by short name
    # Adds its rules. If the model has only the legs of one solution, it is given that solution's code.
    add_rules: Callable[[RoutingModel, Code | None], None] = lambda model, code: None
    # The measures that need not tell vehicles apart, each with the trait in which vehicles that share legs must agree.
    poolable: Mapping[str, Trait] = field(default_factory=dict)
    # Why its rows prove nothing for this problem and these plain measures, or None.
    beyond_proof: Callable[[Problem, Tables, Collection[str]], str | None] = lambda problem, tables, measures: None
    formulation: Formulation | None = None
    # Published models that a preset may ask for, by name. Their `add_violated_cuts` is a `Separator`.
    baselines: Mapping[str, Formulation] = field(default_factory=dict)


def feature_mips() -> list[FeatureMip]:
    return [module.MIP for _, module in feature_modules("exact") if hasattr(module, "MIP")]
