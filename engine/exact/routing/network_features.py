"""What a feature adds to branch-price-and-cut: a `FeatureNetwork` named `NETWORK` in its module `network`.

A rule or a limit that is not stated here is relaxed, and a measure that is not is left to the MIP.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from equiroute.engine.exact.pricing.network import Linear
from equiroute.engine.exact.routing.draft import Draft, Vertex
from equiroute.operators.routing.features import feature_modules
from equiroute.problems.model.problem import Problem

Sum = Callable[[Draft], Linear]


class Maximum(NamedTuple):
    limit: Callable[[Draft, float], None]
    mean: Sum  # that the maximum cannot be under
    step: Callable[[Draft], float] = lambda draft: 1 / draft.scale


@dataclass(frozen=True)
class FeatureNetwork:
    sums: Mapping[str, Sum] = field(default_factory=dict)  # by short name
    maxima: Mapping[str, Maximum] = field(default_factory=dict)
    split_vertices: Callable[[Problem, list[Vertex]], list[Vertex]] = lambda problem, vertices: vertices
    add_rules: Callable[[Draft], None] = lambda draft: None


def feature_networks() -> list[FeatureNetwork]:
    return [module.NETWORK for _, module in feature_modules("network")]
