"""Visits that pay only together, or that can be reached only through each other, beside each kind of feature."""

import math
import random
from itertools import pairwise

import pytest

import equiroute
from equiroute.problems.model.plan import missed
from tests.instances.cases import case, seeds
from tests.instances.days import problem_of
from tests.oracles.mixed_brute_force import optimum

FILLER = 1e6
PRESETS = ("alns", "ils", "bonomi", "mathalns")


def day_of(points, prizes=None, vehicles=({},)):
    """The first point is the depot, and each other has a visit."""
    prizes = prizes or [None] * (len(points) - 1)
    return {
        "format": "equiroute/1",
        "places": [{"id": f"p{number}", "x": x, "y": y} for number, (x, y) in enumerate(points)],
        "vehicles": [{"id": f"n{at}", "start": "p0", "end": "p0", **rules} for at, rules in enumerate(vehicles)],
        "clients": [{"id": f"c{number}", "place": f"p{number}"} for number in range(1, len(points))],
        "visits": [
            {"id": f"v{number}", "client": f"c{number}", "duration": 1, "prize": prize}
            for number, prize in enumerate(prizes, 1)
        ],
    }


def with_link(day):
    day["links"] = [{"first": "v1", "second": "v2", "max_gap": 100_000}]


def with_break(day):
    for vehicle in day["vehicles"]:
        vehicle["break"] = {"duration": 5}


def with_days(day):
    day["days"] = 2
    for visit in day["visits"]:
        visit["calendar"] = {"days": [2]}


def with_team(day):
    with_days(day)
    day["teams"] = {"technicians": [{"id": "t", "home": "p0", "shift": [0, 5_000], "regular_minutes": 5_000}]}
    for vehicle in day["vehicles"]:
        vehicle["seats"] = {"staff": 1}


BESIDE = {
    "nothing": lambda day: None,
    "a link": with_link,
    "a break": with_break,
    "days": with_days,
    "a team": with_team,
}


def solved(day, beside="nothing", objective="cost", search=None):
    """The number of required visits left out, and the objective."""
    BESIDE[beside](day)
    problem = problem_of(day)
    plan = equiroute.solve(problem, [objective], iterations=6_000, workers=1, search=search).plan
    return len(missed(problem, plan)), plan.objectives[objective]


def street(size, distance):
    """Houses 0.1 apart, in line with the depot."""
    return [(distance + house / 10, 0) for house in range(size)]


def street_tour(size, distance):
    return 2 * (distance + (size - 1) / 10)


@pytest.mark.parametrize("beside", BESIDE)
@pytest.mark.parametrize(
    ("size", "distance", "fixed_cost"), [(8, 24, 0), (20, 3, 400), case(130, 500, 700, is_quick=False)]
)
def test_a_village_that_pays_only_as_a_whole_is_served(size, distance, fixed_cost, beside):
    trip = fixed_cost + street_tour(size, distance)
    day = day_of([(0, 0), *street(size, distance)], [1.02 * trip / size] * size, [{"fixed_cost": fixed_cost}])
    assert solved(day, beside) == pytest.approx((0, trip), abs=0.01)


@pytest.mark.parametrize("beside", BESIDE)
def test_a_village_that_does_not_pay_is_left_out_beside_one_that_does(beside):
    east, west = street(25, 100), [(-x, y) for x, y in street(25, 100)]
    prize = street_tour(25, 100) / 25
    day = day_of([(0, 0), *east, *west], [1.1 * prize] * 25 + [0.9 * prize] * 25)
    assert solved(day, beside) == pytest.approx((0, 1.9 * street_tour(25, 100)), abs=0.01)


@pytest.mark.parametrize("beside", ["nothing", "a link", "a break", "days"])
def test_the_dearer_vehicle_is_sent_out_if_only_its_load_pays(beside):
    fleet = [{"fixed_cost": 100, "capacity": [5]}, {"fixed_cost": 300, "capacity": [30]}]
    day = day_of([(0, 0), *street(30, 1)], [12] * 30, fleet)
    for visit in day["visits"]:
        visit["demand"] = [1]
    assert solved(day, beside) == pytest.approx((0, 300 + street_tour(30, 1)), abs=0.01)


@pytest.mark.parametrize(
    ("search", "beside"), [*((name, "nothing") for name in PRESETS), ("jungwirth", "a link"), ("vns", "a break")]
)
def test_every_preset_finds_a_village_and_a_loop(search, beside):
    day = day_of([(0, 0), *street(12, 3)], [40] * 12, [{"fixed_cost": 400}])
    assert solved(day, beside, search=search) == pytest.approx((0, 400 + street_tour(12, 3)), abs=0.01)
    assert solved(ring(4, "forbidden legs"), beside, "ttt", search=search) == (0, 50)


@pytest.mark.parametrize("seed", seeds(3, 100))
def test_clustered_prizes_match_brute_force(seed):
    rng = random.Random(seed)
    villages = [(rng.randint(-60, 60), rng.randint(-60, 60)) for _ in range(2)]
    houses = [(x + rng.random(), y + rng.random()) for x, y in rng.choices(villages, k=6)]
    fixed_cost = rng.choice([0, 50, 300])
    share = (fixed_cost + 2 * max(math.hypot(*village) for village in villages)) / 5
    day = day_of(
        [(0, 0), *houses], [round(share * rng.uniform(0.7, 1.8)) for _ in houses], [{"fixed_cost": fixed_cost}]
    )
    assert solved(day) == pytest.approx(optimum(problem_of(day), ["cost"]), abs=0.01)


def ring(size, blocked_by, is_two_way=False, seed=0):
    """Its only roads, of 10 minutes each, lead through all places in a random order."""
    order = [0, *random.Random(seed).sample(range(1, size + 1), size), 0]
    roads = {*pairwise(order), *(pairwise(order[::-1]) if is_two_way else ())}
    places, elsewhere = range(size + 1), FILLER if blocked_by == "fillers" else 7
    day = day_of([(number, 0) for number in places], vehicles=[{"shift": [0, 20 * size + 20]}])
    day["travel"] = {"minutes": [[10 if (i, j) in roads else elsewhere * (i != j) for j in places] for i in places]}
    if blocked_by == "forbidden legs":
        day["travel"]["forbidden"] = [[f"p{i}", f"p{j}"] for i in places for j in places if (i, j) not in roads]
    return day


@pytest.mark.parametrize("beside", BESIDE)
@pytest.mark.parametrize("blocked_by", ["forbidden legs", "fillers"])
@pytest.mark.parametrize(("size", "is_two_way"), [(2, False), (3, True), (25, False)])
def test_the_only_tour_is_found(size, is_two_way, blocked_by, beside):
    if (beside, blocked_by) == ("a team", "forbidden legs"):
        pytest.skip("teams know no forbidden legs")
    assert solved(ring(size, blocked_by, is_two_way), beside, "ttt") == (0, 10 * (size + 1))


@pytest.mark.parametrize("blocked_by", ["forbidden legs", "fillers"])
@pytest.mark.parametrize("setting", ["now=15", "pin=v2"])
def test_a_loop_is_planned_again_within_its_shift(blocked_by, setting):
    problem = problem_of(ring(4, blocked_by))
    earlier = equiroute.solve(problem, ["ttt"], iterations=2_000, workers=1).plan
    equiroute.write(earlier, "earlier.json")
    again = equiroute.solve(problem, ["lmw"], iterations=500, workers=1, start="earlier.json", overrides=[setting]).plan
    assert again.routes == earlier.routes
    assert again.objectives["lmw"] == pytest.approx(54)  # 50 of travel and 4 of service, in a shift of 100


def test_a_ride_whose_direct_trip_is_too_long_is_made_through_another_stop():
    day = ring(3, "fillers", seed=3)
    first, _, last = sorted(range(1, 4), key=lambda place: [0, *random.Random(3).sample(range(1, 4), 3)].index(place))
    day["rides"] = [{"pickup": f"v{first}", "delivery": f"v{last}", "max_ride": 25}]
    assert solved(day, objective="ttt") == (0, 40)


def test_a_problem_whose_calendars_are_all_variable_is_searched():
    day = day_of([(0, 0), *street(4, 10)], [7] * 4) | {"days": 2}
    for visit in day["visits"]:
        visit["calendar"] = {"max_gap": 3}
    assert solved(day) == pytest.approx((0, street_tour(4, 10)), abs=0.01)
