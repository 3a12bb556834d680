"""The part that features play in a search over routes, outside the kernels.

A feature takes part if its package has a module `search` with a `FeatureSearch` named `SEARCH`. These modules are
imported by name, because they lie in a higher layer.
"""

import functools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple, TypeVar

from equiroute.operators.chain import Chain, End, chain_of, links_of
from equiroute.operators.routing.tables import Tables
from equiroute.problems.model import registry
from equiroute.problems.model.declaration import Feature
from equiroute.problems.model.problem import Problem

Link = TypeVar("Link")


class Scale(NamedTuple):
    """How a measure is held in integers."""

    unit: float  # integers in one of the user's units
    zero: float = 0  # the user's value that the integer 0 stands for


def _nothing(*arguments: Any) -> dict[str, Any]:
    return {}


@dataclass(frozen=True)
class FeatureSearch:
    """The mappings are by the short names of measures, and override what follows from their declarations."""

    # Its read-only arrays, a link of `tables.features`, given the problem with a visit for each row of the tables.
    tabulate: Callable[[Problem, Tables], Any] | None = None
    # Its link of `state.features`, given the plain measures: a NamedTuple whose `clear()` forgets the solution.
    allocate: Callable[[Tables, Collection[str]], Any] | None = None
    # Each distinct chain is compiled anew, so the bundled features are in a state all together or not at all.
    is_bundled: bool = False
    scales: Callable[[Tables], Mapping[str, Scale]] = _nothing
    typical_deltas: Callable[[Tables, Mapping[str, float]], Mapping[str, float]] = _nothing  # given the default ones
    # For a solution that serves every required visit that anybody can serve, given the user's problem.
    lower_bounds: Callable[[Problem, Tables], Mapping[str, int]] = _nothing
    # Adjusts the prices of a round, given its state and `Aim`. True if it has moved targets of its own.
    steer: Callable[[Any, Any], bool] = lambda state, aim: False
    # For the features whose rules the schedulers keep: the times that the ticks must make whole, and the tables with
    # its part of `ties` or `rides` filled in, given the problem as for `tabulate`, and the measures in their order.
    times: Callable[[Problem], Iterable[float]] = lambda problem: ()
    fill_tables: Callable[[Problem, Tables, Sequence[str]], Tables] = lambda problem, tables, measures: tables


def feature_modules(name: str) -> Iterator[tuple[Feature, Any]]:
    """The features whose package has a module of this name, each with that module, in the registry's order."""
    for feature in registry.FEATURES:
        if module := _import_if_there(f"{feature.package}.{name}"):
            yield feature, module


@functools.cache
def _import_if_there(name: str) -> Any:
    return import_module(name) if find_spec(name) else None


def feature_searches() -> list[FeatureSearch]:
    return list(_searches_in(tuple(feature.package for feature in registry.FEATURES)).values())


def _declared_searches() -> list[tuple[Feature, FeatureSearch]]:
    searches = _searches_in(tuple(feature.package for feature in registry.FEATURES))
    return [(feature, searches[feature.package]) for feature in registry.FEATURES if feature.package in searches]


@functools.cache
def _searches_in(packages: tuple[str, ...]) -> dict[str, FeatureSearch]:
    """It is cached, since steering asks thousands of times a second."""
    modules = {package: _import_if_there(f"{package}.search") for package in packages}
    return {package: module.SEARCH for package, module in modules.items() if hasattr(module, "SEARCH")}


def tabulate_features(problem: Problem, tables: Tables, measures: Collection[str]) -> Chain | End:
    return _joined(
        search.tabulate(problem, tables)
        for feature, search in _declared_searches()
        if search.tabulate and (search.is_bundled or feature.applies(problem, measures))
    )


def allocate_features(tables: Tables, measures: Collection[str], needs_bundle: bool) -> Chain | End:
    """A feature is in use if it has one of the plain `measures`, or if it is not bundled and has tables."""
    searches = [(feature, search) for feature, search in _declared_searches() if search.allocate]
    tabulated = {type(link).__module__.rpartition(".")[0] for link in links_of(tables.features)}
    measured = {feature.package for feature, _ in searches if not feature.measures.keys().isdisjoint(measures)}
    needs_bundle |= any(search.is_bundled and feature.package in measured for feature, search in searches)
    return _joined(
        search.allocate(tables, measures)
        for feature, search in searches
        if search.allocate and (needs_bundle if search.is_bundled else feature.package in measured | tabulated)
    )


def _joined(parts: Iterable[Any]) -> Chain | End:
    """A feature gives one link, or a chain of any number."""
    return chain_of(link for part in parts for link in (links_of(part) if isinstance(part, Chain | End) else [part]))


def link_in(chain: Chain | End, kind: type[Link]) -> Link:
    return next(link for link in links_of(chain) if isinstance(link, kind))
