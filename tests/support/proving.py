"""Branch-price-and-cut by itself, in this process, from a first solution and without any search."""

from dataclasses import replace
from typing import NamedTuple

from equiroute.compose import default_search
from equiroute.engine.exact.tree.ranked import RankedProof
from equiroute.engine.exact.tree.worker import TreeWorker
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.search.tolerance import best_of

MOST_STEPS = 30_000


class Proved(NamedTuple):
    best: object
    values: dict
    bounds: dict
    relaxed: set
    num_nodes: int


def prove(problem, names, limits=None, watch=lambda proof, reply: None, start=None, most_steps=MOST_STEPS, **settings):
    """`watch` is called after every step of the worker, which is every point at which a run can be interrupted."""
    family, search = RoutingFamily(problem, tuple(names), limits), default_search()
    objectives, solutions = family.objectives, [start or family.construct(0)]
    proof = RankedProof(family, family.capabilities.route_model(), search, objectives.ordering, {})
    worker = TreeWorker(replace(search.exact, **{"rounding": 0} | settings))
    proof.offer(solutions)
    for _ in range(most_steps):
        watch(proof, None)
        if proof.is_finished:
            break
        reply = worker.work(proof.next_task(0), 0)
        watch(proof, reply)
        proof.take(0, reply)
    assert proof.is_finished or most_steps < MOST_STEPS
    best = best_of([*solutions, *proof.found], objectives.ordering)
    return Proved(
        best,
        objectives.in_user_units(best),
        in_user_units(proof),
        {rule for bound in proof.bounds.values() for rule in bound.relaxed},
        sum(bound.num_nodes for bound in proof.bounds.values()),
    )


def in_user_units(proof):
    return {name: proof._family.objectives.user_value(name, bound.ticks) for name, bound in proof.bounds.items()}


def caps_of(proof, name):
    objectives = proof._family.objectives
    return {
        cap.of: objectives.user_value(cap.of, cap.most) for cap in proof.bounds[name].caps if isinstance(cap.of, str)
    }
