"""The insertion test, the schedules and the totals of routes with rides, against exact answers."""

import random
from collections import Counter
from itertools import combinations_with_replacement

import numba
import numpy as np
import pytest

from equiroute.compose import load_settings
from equiroute.conf.operator_names import INTRA_ROUTE, SHAKE, TIED_DESTROYS, TIED_REPAIRS
from equiroute.conf.settings import Settings
from equiroute.engine.families.routing.export import routes_in
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.families.routing.operator_choice import DESTROYS, REPAIRS
from equiroute.engine.families.routing.search import current_solution, ordered_state
from equiroute.engine.families.routing.steering import steer_construction
from equiroute.engine.families.routing.typical_deltas import typical_deltas
from equiroute.engine.search.alns import Alns
from equiroute.engine.search.protocols import Goal
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.routing.load import current_code, load_solution
from equiroute.operators.routing.state import empty_code
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing.line.insertion import find_insertion
from equiroute.problems.checker.checker import check_plan
from equiroute.problems.model.measures import missing_data, short_names
from equiroute.problems.model.plan import Plan
from tests.instances.cases import seeds
from tests.instances.days import problem_of
from tests.instances.ride_days import PLAIN_RULES, RULES, any_ride_day, ride_day
from tests.instances.tied_ride_days import tied_ride_day
from tests.operators.routing import test_tied_schedule
from tests.oracles.exact_schedule import is_feasible, requests_of, timings

ORDERINGS = (
    ("distance", "mean_ride"),
    ("distance+100*waiting_aboard",),
    ("service_cost", "max_ride"),
    ("cost", "vehicles", "duration"),
    ("max_ride", "excess_ride", "passenger_waiting"),
    ("tlv", "ttw", "stw", "nac", "twr"),
    ("lmw", "ttt", "swr"),
)
EVERY_OPERATOR = [
    *(f"search.destroy.operators.{name}=1" for name in DESTROYS if name not in (*TIED_DESTROYS, SHAKE)),
    *(f"search.repair.operators.{name}=1" for name in REPAIRS if name not in (*TIED_REPAIRS, INTRA_ROUTE)),
]


@numba.njit
def _accepted_gaps(state, lead):
    """Nearly every feasible place is blinked at, so in time each of them is the cheapest that is left."""
    reference, accepted = by_reference(state), np.zeros((len(state.best), len(state.best)), np.bool_)
    for _ in range(3_000):
        if find_insertion(reference, lead, 1e12, 0.98, NONE):
            accepted[state.scheduler.cheapest.pickup_gap, state.scheduler.cheapest.delivery_gap] = True
    return accepted


def _load(family, state, visits):
    code, rows = empty_code(family.tables), [family.problem.visit_index[visit.id] for visit in visits]
    code[rows, 0], code[rows, 1] = 0, range(len(rows))
    load_solution(state, code)


def _inserted(route, request, first, second):
    return [*route[:first], request[0], *route[first:second], *request[1:], *route[second:]]


def _grow_routes(problem, rng, count):
    """Each request is tried in all gaps, and goes into a random one of those that it fits."""
    family, vehicle, outcomes = RoutingFamily(problem, ("distance",)), problem.vehicles[0], Counter()
    state = ordered_state(family.tables, ("distance",), 0)
    steer_construction(state, typical_deltas(problem, family.tables))
    for _ in range(count):
        route, requests = [], requests_of(problem)
        for request in rng.sample(requests, len(requests)):
            gaps = combinations_with_replacement(range(len(route) + 1), 2)
            gaps = [gap for gap in gaps if len(request) == 2 or gap[0] == gap[1]]
            feasible = [gap for gap in gaps if is_feasible(problem, vehicle, _inserted(route, request, *gap))]
            _load(family, state, route)
            accepted = np.argwhere(_accepted_gaps(state, problem.visit_index[request[0].id]))
            assert list(map(tuple, accepted.tolist())) == feasible, ([visit.id for visit in route], request[0].id)
            outcomes.update(routes=1, feasible=len(feasible), infeasible=len(gaps) - len(feasible))
            route = _inserted(route, request, *rng.choice(feasible)) if feasible else route
    return outcomes


@pytest.mark.parametrize("batch", seeds(1, 30))
def test_an_insertion_is_accepted_exactly_if_the_route_then_has_a_schedule(batch):
    outcomes = Counter()
    for seed in range(80 * batch, 80 * (batch + 1)):
        outcomes += _grow_routes(problem_of(any_ride_day(seed, 7, 1, PLAIN_RULES)), random.Random(seed), 2)
    assert outcomes["routes"] > 1_000
    assert min(outcomes["feasible"], outcomes["infeasible"]) > 2_000


@pytest.mark.parametrize("batch", seeds(1, 20))
def test_so_it_is_with_breaks_attendants_and_all_other_rules(batch):
    outcomes = Counter()
    for seed in range(40 * batch, 40 * (batch + 1)):
        rules = [
            "limits",
            "windows",
            *(("break", "attendants") * 2)[seed % 3 :][: 1 + seed % 2],
            *random.Random(seed).sample(list(RULES), 2),
        ]
        day = ride_day(seed, 5, 1, [rule for rule in rules if rule != "prizes"], is_metric=seed % 5 > 0)
        outcomes += _grow_routes(problem_of(day), random.Random(seed), 1)
    assert min(outcomes["feasible"], outcomes["infeasible"]) > 100


@pytest.mark.parametrize(
    "names",
    [
        ("waiting_aboard", "duration", "mean_ride"),
        ("mean_ride", "waiting_aboard", "duration"),
        ("passenger_waiting", "waiting_aboard"),
        ("max_ride", "waiting_aboard", "mean_ride"),
    ],
)
@pytest.mark.parametrize("batch", seeds(1, 15))
def test_a_schedule_is_as_good_as_that_of_a_linear_programme(names, batch):
    waited = 0
    for seed in range(60 * batch, 60 * (batch + 1)):
        day = ride_day(seed, 8, 1, ["windows", *random.Random(seed).sample(list(PLAIN_RULES), 2)])
        for ride in day["rides"]:
            ride |= {"max_ride": 50 + 30 * (seed % 3), "seats": {"patient": 1 + len(ride["pickup"]) % 2}}
        problem = problem_of(day)
        family = RoutingFamily(problem, names)
        plan = family.exporter.checked_plan(family.construct(seed), names)
        if visits := [problem.visits[problem.visit_index[stop.visit]] for stop in plan.routes[0].stops]:
            least = next(timings(problem, problem.vehicles[0], visits))[0].least(names)
            assert list(plan.objectives.values()) == pytest.approx(least, abs=1e-3), seed
            waited += plan.measures["waiting_aboard"] > 0
    assert waited > 5


def _assert_equals_recomputation(family, state):
    problem, found = family.problem, current_solution(state, family.objectives.ordering)
    loaded = family.evaluate(current_code(state))
    assert (loaded and loaded.values) == (found and found.values)
    if found:
        timed = ordered_state(family.tables, family.objectives.names, 0, for_export=True)
        load_solution(timed, found.code)
        verdict = check_plan(
            problem, Plan("", routes_in(problem, timed), objectives=dict.fromkeys(family.objectives.names, 0))
        )
        assert [fault.message for fault in verdict.violations if fault.rule != "unserved"] == []
        for name, value in family.objectives.in_user_units(found).items():
            assert value == pytest.approx(verdict.measures[name], abs=0.01 if name == "mean_ride" else 1e-3), name
    return found


@pytest.mark.parametrize("preset", ["default", "vns"])
@pytest.mark.parametrize("seed", seeds(42, 1000))
def test_every_operator_keeps_the_totals_exact(seed, preset):
    """The default operators never break a rule."""
    overrides = ["search=vns"] if preset == "vns" else EVERY_OPERATOR
    _assert_operators_are_exact(problem_of(any_ride_day(seed, 9, 3)), ORDERINGS[seed % len(ORDERINGS)], overrides, seed)


@pytest.mark.parametrize("seed", seeds(28, 1000))
def test_so_it_does_beside_ties(seed):
    orderings = (*ORDERINGS, *test_tied_schedule.ORDERINGS)
    problem, overrides = tied_ride_day(seed, 9, 3), test_tied_schedule.EVERY_OPERATOR
    _assert_operators_are_exact(problem, orderings[seed % len(orderings)], overrides, seed)


def _assert_operators_are_exact(problem, ordering, overrides, seed):
    objectives = tuple(name for name in short_names(ordering, "objectives") if missing_data(problem, name) is None)
    family = RoutingFamily(problem, objectives)
    settings = load_settings("solve", Settings, overrides).search
    levels = family.objectives.levels(objectives)
    search, start, alns = (
        family.new_search(levels, settings, seed),
        family.construct(seed),
        Alns(family, levels, settings, seed),
    )
    for level in range(1, len(objectives) + 1):
        search.restart(start, Goal(levels, start, level))
        for _ in range(15 // len(objectives)):
            search.steer(0)
            alns.run(search.state, 8, progress=0, typical_delta=30, stops_at_best=False)
            assert _assert_equals_recomputation(family, search.state) or "search=vns" in overrides
        assert family.evaluate(search.best().code).values == search.best().values
