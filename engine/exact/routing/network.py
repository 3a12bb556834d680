"""A routing problem as the network of branch-price-and-cut, and the way between its routes and the family's codes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import groupby

import numpy as np

from equiroute.engine.exact.branching import RESOLUTION
from equiroute.engine.exact.pricing.network import (
    DEPOT,
    NONE,
    Floats,
    Indices,
    Linear,
    Mask,
    Network,
    Resource,
    Ticks,
    Ties,
)
from equiroute.engine.exact.pricing.routes import Routes, routes_from
from equiroute.engine.exact.routing.draft import Draft, Vertex, as_row, plain_vertices
from equiroute.engine.exact.routing.model import routes_of
from equiroute.engine.exact.routing.network_core import CORE
from equiroute.engine.exact.routing.network_features import Maximum, Sum, feature_networks
from equiroute.engine.exact.routing.places import group_by_place
from equiroute.engine.exact.routing.rounding import is_too_coarse
from equiroute.engine.families.routing.arcs import arc_numbers
from equiroute.engine.search.protocols import Arcs, Code, Solution
from equiroute.operators.routing.state import empty_code
from equiroute.operators.routing.tables import Tables
from equiroute.operators.routing.tables.ticks import FINEST_SCALE, whole_scale
from equiroute.problems.model.measures import parts_of, plain_measures
from equiroute.problems.model.problem import Problem

MOST_ARCS = 2_500_000  # over all kinds of vehicle


@dataclass(frozen=True)
class RoutingFormulation:
    network: Network
    step: float
    relaxed: tuple[str, ...]
    is_simplified: bool
    tables: Tables
    choice: Indices  # [vertex]
    scale: int

    def routes_of(self, solution: Solution) -> Routes:
        network, code = self.network, solution.code
        kind_of = {vehicle: kind for kind, vehicles in enumerate(network.vehicles) for vehicle in vehicles}
        choices = code[:, 3] if self.tables.has.choices else np.arange(len(code))
        fits = (self.choice == choices[:, None]).astype(int)
        fits *= 1 + (
            network.time.highest.max(axis=0) - network.time.stays >= code[:, [2]] * self.scale // self.tables.scale
        )
        vertex_of, routes = fits.argmax(axis=1), routes_of(code)
        calls = (groupby(vertex_of[visits].tolist(), network.group.__getitem__) for visits in routes.values())
        stops = [[vertex for _, call in route for vertex in sorted(call)] for route in calls]
        found = routes_from([kind_of[vehicle] for vehicle in routes], stops)
        return found.oriented() if network.is_symmetric and stops else found

    def code_of(self, routes: Routes, starts: Ticks | None) -> Code:
        code, idle = empty_code(self.tables), [iter(vehicles) for vehicles in self.network.vehicles]
        ticks = iter([] if starts is None else (starts * (self.tables.scale // self.scale)).tolist())
        for kind, stops in zip(routes.kinds.tolist(), routes.stops, strict=True):
            vehicle = next(idle[kind])
            timed = [(vertex, next(ticks, 0)) for vertex in stops]
            for position, (vertex, start) in enumerate(stop for stop in timed if self.network.visit[stop[0]] != NONE):
                code[self.network.visit[vertex]] = (vehicle, position, start, self.choice[vertex])[: code.shape[1]]
        return code

    def arcs(self, allowed: Mask) -> Arcs:
        """Where a route calls once at a place, any visit there stands for the others."""
        network = self.network
        members = (network.group[:, None] == network.group).astype(float)
        kinds, tails, heads = np.nonzero(
            (members @ allowed @ members + members > 0) & (network.visit[:, None] != network.visit)
        )
        is_leg = ((network.visit != NONE) | (np.arange(network.num_vertices) == DEPOT))[[tails, heads]].all(axis=0)
        kinds, tails, heads = kinds[is_leg], tails[is_leg], heads[is_leg]
        order = network.time.legs[kinds, tails, heads].argsort(kind="stable")
        vehicles = np.array([vehicles[0] for vehicles in network.vehicles])[kinds]
        arcs = arc_numbers(self.tables, vehicles, network.visit[tails], network.visit[heads])[order]
        return arcs[np.sort(np.unique(arcs, return_index=True)[1])]


class RoutingRouteModel:
    def __init__(self, problem: Problem, tables: Tables) -> None:
        self._problem, self._tables, self._features = problem, tables, [CORE, *feature_networks()]
        self._sums: dict[str, Sum] = {name: total for each in self._features for name, total in each.sums.items()}
        self._maxima: dict[str, Maximum] = {name: most for each in self._features for name, most in each.maxima.items()}

    @cached_property
    def _vertices(self) -> list[Vertex]:
        vertices = plain_vertices(self._problem, self._tables)
        for feature in self._features:
            vertices = feature.split_vertices(self._problem, vertices)
        return vertices

    def beyond_pricing(self) -> str | None:
        problem, tables = self._problem, self._tables
        if problem.earlier is not None:
            return "it is planned again from an earlier plan"
        if tables.scale < FINEST_SCALE and is_too_coarse(problem, tables):
            return "the day has both huge numbers and numbers with many decimals, which the search has to round"
        size = len(self._vertices)
        if not 0 < (num_arcs := len(tables.kinds) * size * (size + 1)) <= MOST_ARCS:
            return f"its network would have {num_arcs:,} arcs, and takes 1 to {MOST_ARCS:,}"
        return None

    def can_price(self, measure: str) -> bool:
        return self.is_maximum(measure) or all(part in self._sums for part in parts_of(measure))

    def is_maximum(self, measure: str) -> bool:
        return measure in self._maxima

    def formulate(self, measure: str, limits: Mapping[str, float], simplifies: bool) -> RoutingFormulation:
        draft = Draft(self._problem, self._tables, self._vertices)
        is_simplified = group_by_place(draft, plain_measures((measure, *limits)), simplifies)
        for feature in self._features:
            feature.add_rules(draft)
        for name, limit in limits.items():
            if self.is_maximum(name):
                self._maxima[name].limit(draft, limit)
            elif self.can_price(name):
                draft.bound_sum(self._sum(draft, name), upper=limit + RESOLUTION / 2)
            else:
                draft.relaxed.append(f"the limit on {name}")
        if draft.duties is not None and (draft.lags or draft.rooms):
            draft.relaxed.append("what waits for ties or ride times do to breaks and max_duration")
        maximum = self._maxima.get(measure)
        objective = maximum.mean(draft) if maximum else self._sum(draft, measure)
        step = maximum.step(draft) if maximum else _step_of(objective, draft.allowed)
        relaxed, network = tuple(dict.fromkeys(draft.relaxed)), _network(draft, objective)
        return RoutingFormulation(network, step, relaxed, is_simplified, self._tables, draft.choice, draft.scale)

    def _sum(self, draft: Draft, measure: str) -> Linear:
        return reduce(
            Linear.plus, (self._sums[part](draft).times(weight) for part, weight in parts_of(measure).items())
        )


def _step_of(objective: Linear, allowed: Mask) -> float:
    numbers = np.unique(np.concatenate([objective.arcs[allowed], objective.lateness, [objective.constant]]))
    scale = whole_scale([numbers], 1)
    if scale == FINEST_SCALE or np.abs(numbers).max() * scale > 2**50:
        return 0
    return float(np.gcd.reduce(np.round(numbers * scale).astype(np.int64)) / scale)


def _network(draft: Draft, objective: Linear) -> Network:
    """Kinds of vehicle that it does not tell apart become one."""
    resources, sums = draft.resources(), [objective, *(total for total, _, _ in draft.sums())]
    arrays = [draft.allowed, *(total.arcs for total in sums)]
    arrays += [array for resource in resources for array in (resource.legs, resource.lowest, resource.highest)]
    arrays += [] if draft.duties is None else [np.array(draft.duties.tolist())]
    alike: dict[bytes, list[int]] = {}
    for kind in range(len(draft.models)):
        alike.setdefault(b"".join(array[kind].tobytes() for array in arrays), []).append(kind)
    kept, fleet = np.array([kinds[0] for kinds in alike.values()]), draft.tables.kinds.tolist()
    vehicles = [
        [first + rank for kind in kinds for first, count in [fleet[kind]] for rank in range(count)]
        for kinds in alike.values()
    ]
    resources, sums = (
        [each.of_kinds(kept) for each in resources],
        [each._replace(arcs=each.arcs[kept]) for each in sums],
    )
    allowed, ties = draft.allowed[kept], Ties(tuple(draft.lags), tuple(draft.rooms), tuple(draft.pairs))
    has_lateness = any(total.lateness.any() for total in sums)
    is_undirected = not (
        has_lateness or any(ties) or draft.tables.has.windows or draft.problem.has_rides_or_duties
    ) and _is_symmetric(resources[0].legs)
    is_symmetric = is_undirected and _is_symmetric(allowed) and all(_is_reversible(total.arcs) for total in sums)
    return Network(
        draft.visit,
        draft.group,
        draft.required,
        tuple(tuple(each[: len(draft.required)]) for each in vehicles),
        allowed,
        tuple(resources),
        draft.due,
        sums[0],
        tuple(as_row(total, *limits) for total, (_, *limits) in zip(sums[1:], draft.sums(), strict=True)),
        ties,
        is_undirected,
        is_symmetric and all(map(_is_mirror_image, resources)),
        has_lateness,
        draft.rides,
        None if draft.duties is None else draft.duties[kept],
    )


def _is_symmetric(arcs: np.ndarray) -> bool:
    return np.array_equal(arcs, arcs.transpose(0, 2, 1))


def _is_reversible(arcs: Floats) -> bool:
    """Whether each route has the sum of its reverse, as when the directions differ only by terms of vertices."""
    difference = arcs - arcs.transpose(0, 2, 1)
    of_vertices = difference[:, [DEPOT], :] + difference[:, :, [DEPOT]]
    return bool(np.abs(difference - of_vertices).max() <= 1e-13 * np.abs(arcs).max())


def _is_mirror_image(resource: Resource) -> bool:
    """The windows that the depot's already imply do not count."""
    legs, stays, lowest, highest = resource.from_zero()
    return _is_symmetric(legs) and bool(np.all(lowest <= stays) and np.all(highest >= highest[:, [DEPOT]]))
