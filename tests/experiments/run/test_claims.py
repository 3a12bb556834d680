"""Each bound, "optimal" and "proved" must hold for the user's own problem, and for the plan that is written."""

import math
from dataclasses import replace

import pytest

import equiroute
from equiroute.compose import default_search
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.protocols import NoModelError, SolveLimit
from equiroute.experiments.run import claims, driver
from equiroute.experiments.run.steps import require_kernels
from equiroute.problems.catalogue import adapter
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.routes import Route, Stop
from tests.instances.cases import seeds
from tests.instances.days import problem_of
from tests.instances.family_days import deliveries, instance_of, town, verdict_of, waterway
from tests.instances.mixed_days import mixed_day
from tests.oracles.family_brute_force import best_deliveries, best_with_lockers
from tests.oracles.mixed_brute_force import optimum

QUICK = {"search": "mathalns", "iterations": 5_000, "workers": 1}


def day_of(visits, vehicles=({},), minutes=None, points=(), **more):
    """The first place is the depot, and each visit has a client of its own at its `place`."""
    places = [{"x": x, "y": y} for x, y in points] or [{}] * len(minutes)
    return problem_of(
        {
            "format": "equiroute/1",
            "places": [{"id": f"p{number}", **place} for number, place in enumerate(places)],
            "vehicles": [
                {"id": f"n{number}", "start": "p0", "end": "p0", **vehicle} for number, vehicle in enumerate(vehicles)
            ],
            "clients": [{"id": f"c{number}", "place": visit["place"]} for number, visit in enumerate(visits)],
            "visits": [{"id": f"v{number}", "client": f"c{number}", **visit} for number, visit in enumerate(visits)],
            **({"travel": {"minutes": minutes}} if minutes else {}),
            **more,
        }
    )


def checked(problem, name, *routes):
    """The value of a valid plan. A route is a list of a visit's number and its start."""
    stops = (tuple(Stop(f"v{visit}", start) for visit, start in route) for route in routes)
    plan = Plan("", tuple(Route(f"n{number}", stop) for number, stop in enumerate(stops)), objectives={name: 0})
    verdict = equiroute.check(problem, plan)
    assert verdict.feasible, verdict.violations
    return verdict.measures[name]


def mip_bound(problem, name):
    family = family_for(problem, (name,))
    bound = family.capabilities.exact_solver.build().minimise(name, (), None, SolveLimit(), lambda found: found).bound
    return bound / family.objectives.units[name] + family.objectives.zeros.get(name, 0)


def searchable_day(seed):
    for attempt in range(100):
        problem, objectives = mixed_day(seed + 10_000 * attempt)
        try:
            require_kernels(problem, default_search(), objectives)
        except equiroute.InputError:
            continue
        return problem, objectives
    raise AssertionError("the search refuses every day")


@pytest.mark.parametrize("seed", seeds(30, 600))
def test_no_bound_passes_brute_force_and_no_plan_called_optimal_is_worse(seed):
    problem, objectives = searchable_day(seed)
    result = equiroute.solve(problem, objectives, **QUICK | {"iterations": 2_000})
    fewest, *best = optimum(problem, objectives)
    is_best_above = len(adapter(problem).missed(result.plan)) == fewest
    for row, least in zip(result.bounds.to_pylist(), best, strict=True):
        assert row["value"] == result.objectives[row["measure"]]
        assert row["bound"] <= least + 1e-3
        assert not row["proven"] or (is_best_above and row["value"] <= least + 1e-3)
        if row["value"] > least + 1e-3:  # the bounds below are for other plans than brute force's best
            break


def lift_and_two_heavy_visits():
    """Each of the two who lift must take one of the heavy visits, which the search cannot plan."""
    visits = [
        {"place": "p1", "duration": 10, "people": 2},
        {"place": "p1", "duration": 10, "demand": 4},
        {"place": "p1", "duration": 10, "demand": 4, "places": {"p1": 0, "p0": 20}},
    ]
    links = [{"first": "v0", "second": other, "vehicle": "same", "all_or_none": True} for other in ("v1", "v2")]
    del visits[2]["place"]
    document = {
        "format": "equiroute/1",
        "places": [{"id": "p0", "x": 0, "y": 0}, {"id": "p1", "x": 10, "y": 0}],
        "vehicles": [{"id": name, "start": "p0", "end": "p0", "capacity": 5} for name in ("n0", "n1")],
        "clients": [{"id": "c", "place": "p1"}],
        "visits": [{"id": f"v{number}", "client": "c", **visit} for number, visit in enumerate(visits)],
    }
    return problem_of(document | {"links": links})


def test_a_plan_that_is_completed_after_the_search_is_judged_by_its_own_value():
    result = equiroute.solve(lift_and_two_heavy_visits(), ["place_cost"], **QUICK)
    (row,) = result.bounds.to_pylist()
    assert result.feasible
    assert (row["bound"], row["proven"]) == (0, row["value"] == 0)


def test_a_plan_that_may_leave_out_too_much_is_not_optimal(caplog):
    """Either visit can be made, but not both. Nothing shows that, so even a value of 0 proves nothing."""
    problem = day_of([{"place": "p0", "duration": 10}] * 2, [{"shift": [0, 15]}], minutes=[[0]])
    (row,) = equiroute.solve(problem, ["ttt"], **QUICK).bounds.to_pylist()
    assert (row["value"], row["bound"], row["proven"]) == (0, 0, False)
    assert "another plan may serve more visits" in caplog.text


def two_rides_beside_a_tie(load=None, capacity=None):
    visits = [{"place": place, "duration": 5} for place in ("p1", "p2", "p1", "p2")]
    rides = [
        {"pickup": f"v{first}", "delivery": f"v{first + 1}"} | ({"load": load} if load else {}) for first in (0, 2)
    ]
    visits[0] |= {"demand": 1} if load else {}
    vehicles = [{"capacity": capacity}] * 2 if capacity else [{}]
    links = [{"first": "v0", "second": "v2", "min_gap": 0}]
    return day_of(visits, vehicles, points=[(0, 0), (10, 0), (20, 0)], rides=rides, links=links)


def test_rides_that_are_searched_as_direct_trips_get_no_proof(caplog):
    problem = two_rides_beside_a_tie()
    shared = checked(problem, "ttt", [(0, 10), (2, 15), (1, 30), (3, 35)])
    (row,) = equiroute.solve(problem, ["ttt"], **QUICK).bounds.to_pylist()
    assert row["bound"] <= shared == 40
    assert not row["proven"] or row["value"] == shared
    equiroute.solve(problem, ["ttt"], limits={"ttt": 45}, **QUICK)
    assert "has proved" not in caplog.text
    front = equiroute.pareto(problem, ["ttt", "tlv"], search="mathalns", iterations=2_000).front
    assert not front.exact or front.plans[0].objectives["ttt"] == shared


def test_the_fewest_vehicles_are_not_counted_as_if_all_rides_were_aboard_at_once():
    problem = two_rides_beside_a_tie(load=4, capacity=5)
    (row,) = equiroute.solve(problem, ["vehicles"], **QUICK).bounds.to_pylist()
    assert row["bound"] == checked(problem, "vehicles", [(0, 10), (1, 25), (2, 40), (3, 55)]) == 1


THIRDS = {
    "durations": ({"duration": 1 / 3}, {"shift": [0, 1]}, 0),
    "demands": ({"duration": 0, "demand": 1 / 3}, {"capacity": 1}, 0),
    "legs": ({"duration": 0}, {"shift": [0, 2]}, 2 / 3),
    "distances": ({"duration": 0}, {"max_distance": 2}, 2 / 3),
}


@pytest.mark.parametrize("thirds", THIRDS)
def test_a_bound_covers_a_plan_that_fits_exactly(thirds):
    visit, vehicle, leg = THIRDS[thirds]
    minutes = [[0, leg, leg], [leg, 0, leg], [leg, leg, 0]]
    problem = day_of([{"place": place, **visit} for place in ("p1", "p1", "p2")], [vehicle] * 2, minutes)
    stay = visit["duration"]
    one = checked(problem, "vehicles", [(0, leg), (1, leg + stay), (2, 2 * leg + 2 * stay)])
    (row,) = equiroute.solve(problem, ["vehicles"], **QUICK).bounds.to_pylist()
    assert row["bound"] == one == 1


def test_a_bound_covers_rides_that_fill_a_vehicle_exactly():
    visits = [{"place": place, "duration": 1} for place in ("p1", "p2") * 3]
    rides = [{"pickup": f"v{first}", "delivery": f"v{first + 1}", "load": 1 / 3} for first in (0, 2, 4)]
    problem = day_of(visits, [{"capacity": 1}], points=[(0, 0), (10, 0), (20, 0)], rides=rides)
    shared = checked(problem, "ttt", [(0, 10), (2, 11), (4, 12), (1, 23), (3, 24), (5, 25)])
    assert mip_bound(problem, "ttt") == pytest.approx(shared)


def test_a_bound_covers_rides_whose_legs_are_longer_than_any_round_trip_from_the_depot():
    minutes = [[0, 1, 1], [1, 0, 100], [1, 100, 0]]
    visits = [{"place": place, "duration": 1} for place in ("p1", "p2")]
    problem = day_of(visits, minutes=minutes, rides=[{"pickup": "v0", "delivery": "v1"}])
    assert mip_bound(problem, "ttt") == checked(problem, "ttt", [(0, 1), (1, 102)]) == 102


def test_a_bound_covers_waits_of_any_length():
    """The best start lies between two hundredths of a minute after the arrival."""
    problem = day_of([{"place": "p1", "duration": 1}], points=[(0, 0), (1, 1)])
    problem = replace(problem, clients=(replace(problem.clients[0], preferred_window=(5, 5)),))
    assert mip_bound(problem, "vtw") == checked(problem, "vtw", [(0, 5)]) == 0


@pytest.mark.parametrize("name", ["ttt", "tlv"])
def test_a_limit_that_is_copied_from_a_plan_is_not_proved_out_of_reach(name):
    points = [(0, 0), (1, 1), (3, 2), (5, 7), (2, 9), (-3, 4)]
    problem = day_of([{"place": f"p{number}", "duration": 1} for number in range(1, 6)], points=points)
    value = equiroute.solve(problem, [name], **QUICK).objectives[name]
    family = family_for(problem, ("distance",), {name: value})
    assert (
        family.capabilities.exact_solver.build()
        .minimise("distance", family.objectives.levels(()), None, SolveLimit(), lambda found: found)
        .bound
        < math.inf
    )


@pytest.mark.parametrize(("first", "is_proved"), [(0, False), (math.inf, True)])
def test_only_the_first_level_can_prove_that_no_plan_keeps_the_limits(first, is_proved, monkeypatch, caplog):
    """The first level's solve may be cut short, and the second then has no plan because of its cap on the first."""
    findings = claims.Findings({"ttt": claims.Bound(first, ()), "tlv": claims.Bound(math.inf, ())})
    monkeypatch.setattr(driver, "prove", lambda *arguments: findings)
    problem = day_of([{"place": "p1", "duration": 1}], points=[(0, 0), (10, 0)])
    equiroute.solve(problem, ["ttt", "tlv"], limits={"ttw": 5}, **QUICK)
    assert ("is proved that no plan keeps the limits" in caplog.text) == is_proved


def test_a_bound_that_the_written_plan_refutes_is_dropped(monkeypatch, caplog):
    monkeypatch.setattr(driver, "prove", lambda *arguments: claims.Findings({"ttt": claims.Bound(10**9, ())}))
    problem = day_of([{"place": "p1", "duration": 1}], points=[(0, 0), (10, 0)])
    (row,) = equiroute.solve(problem, ["ttt"], **QUICK).bounds.to_pylist()
    assert (row["value"], row["bound"], row["proven"]) == (20, 0, False)
    assert "The bounds are dropped" in caplog.text


def one_way_loop(filler):
    minutes = [
        [0 if here == there else 10 if there == (here + 1) % 4 else filler for there in range(4)] for here in range(4)
    ]
    return day_of([{"place": f"p{number}", "duration": 5} for number in (1, 2, 3)], minutes=minutes)


def test_long_legs_in_place_of_forbidden_ones_leave_a_proof_sound():
    (row,) = equiroute.solve(one_way_loop(999_999), ["ttt"], **QUICK).bounds.to_pylist()
    assert (row["bound"], row["proven"]) == (40, True)


def test_numbers_that_are_too_large_for_the_solver_get_no_proof():
    with pytest.raises(NoModelError, match="cannot be trusted"):
        family_for(one_way_loop(2**32 - 1), ("ttt",)).capabilities.exact_solver.build()


def test_the_mip_of_swap_bodies_proves_nothing_since_it_limits_transfers(caplog):
    result = equiroute.solve(waterway(6, 2, bodies=2, places=3), ["cost"], **QUICK)
    (row,) = result.bounds.to_pylist()
    assert (row["bound"], row["proven"]) == (0, False)
    assert "at most once at each transfer point" in caplog.text


def test_a_bound_covers_a_shortcut_through_a_collection_point_that_nobody_needs():
    client = {"id": "c", "x": 0, "y": 0, "service": 0, "availability": [1], "option": "safe_place"}
    document = {"format": "equiroute-attended/1", "vehicles": 1, "shift": 100, "slots": 1, "clients": [client]}
    document |= {"depot": {"id": "d", "x": 0, "y": 0}, "points": [{"id": "P", "x": 0, "y": 0, "service": 0}]}
    problem = instance_of(document | {"travel_times": [[0, 1, 1], [1, 0, 1], [50, 1, 0]]})
    stops = [{"visit": "c", "start": 1, "slot": 1}, {"visit": "P", "start": 2}]
    verdict = verdict_of(problem, {"routes": [{"vehicle": "v1", "stops": stops}]})
    assert verdict.feasible
    assert mip_bound(problem, "cost") == pytest.approx(verdict.measures["cost"], abs=1e-3)


@pytest.mark.parametrize("seed", seeds(3, 40))
@pytest.mark.parametrize(("draw", "brute_force"), [(town, best_with_lockers), (deliveries, best_deliveries)])
def test_no_bound_passes_brute_force_on_a_matrix_with_shortcuts(draw, brute_force, seed):
    problem = draw(3 * seed + 2, 3)
    name, (unserved, least) = problem.OBJECTIVES[0], brute_force(problem)
    family = family_for(problem, (name,))
    assert family.objectives.least_shortfall <= unserved
    if family.objectives.least_shortfall == unserved and not family.capabilities.exact_solver.beyond_proof():
        assert mip_bound(problem, name) <= least + 2e-3
