"""Rides beside ties, on days that can be followed by hand. All places lie on one road."""

import pytest

import equiroute
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.problems.model.plan import missed
from tests.instances.cases import seeds
from tests.instances.days import problem_of
from tests.instances.tied_ride_days import tied_ride_day

PLACES = {"base": 0, "farm": 10, "mill": 15, "clinic": 30}
TWO_PEOPLE = {"id": "lift", "client": "eve", "duration": 10, "people": 2, "windows": [[200, 220]]}


def day_of(visits, **more):
    return {
        "format": "equiroute/1",
        "places": [{"id": name, "x": x, "y": 0} for name, x in PLACES.items()],
        "vehicles": [{"id": name, "start": "base", "end": "base", "capacity": 2} for name in ("bus", "car")],
        "clients": [{"id": "ann", "place": "farm"}, {"id": "bob", "place": "mill"}, {"id": "eve", "place": "base"}],
        "visits": visits,
        **more,
    }


def with_rides(*more_visits, load=1, **more):
    """Ann and Bob each go to the clinic."""
    visits, rides = [], []
    for name in ("ann", "bob"):
        visits += [{"id": f"fetch {name}", "client": name, "duration": 2}]
        visits += [{"id": f"drop {name}", "client": name, "duration": 2, "place": "clinic"}]
        rides.append({"pickup": f"fetch {name}", "delivery": f"drop {name}", "load": load})
    return day_of([*visits, *more_visits], rides=rides, **more)


def solved(day, *objectives):
    plan = equiroute.solve(problem_of(day), objectives, iterations=2000, workers=1).plan
    assert plan.unserved == ()
    return plan


def test_rides_are_shared_beside_a_visit_for_two():
    assert solved(with_rides(TWO_PEOPLE), "ttt").objectives == {"ttt": 60}


def test_a_load_takes_room_only_while_it_is_aboard():
    """The parcel and one passenger fill a vehicle, so the bus goes back from the clinic for Bob."""
    parcel = {"id": "parcel", "client": "ann", "duration": 1, "demand": 1}
    day = with_rides(parcel, links=[{"first": "parcel", "second": "fetch ann", "min_gap": 0}])
    del day["vehicles"][1]
    assert solved(day, "ttt").objectives == {"ttt": 90}


def test_a_passenger_may_wait_aboard_but_no_longer_than_needed():
    """Ann is fetched as late as she can be, and is due at the clinic 8 minutes after she could be there."""
    day = with_rides(TWO_PEOPLE, load=2)
    day["visits"][0]["windows"], day["visits"][1]["windows"] = [[10, 40]], [[70, 80]]
    assert solved(day, "waiting_aboard").objectives == {"waiting_aboard": 8}


def test_a_tied_pickup_is_put_off_to_shorten_its_ride():
    wash = {"id": "wash", "client": "ann", "duration": 5}
    day = with_rides(wash, links=[{"first": "wash", "second": "fetch ann", "min_gap": 5, "vehicle": "different"}])
    day["visits"][1]["windows"] = [[123.45, 130]]
    assert solved(day, "excess_ride").objectives == {"excess_ride": 0}


def test_a_break_waits_until_the_vehicle_is_empty_and_its_partner_waits_for_it():
    """The bus leaves the clinic at 38, or at 68 after its break, and then drives half an hour to the lift."""
    day = with_rides(TWO_PEOPLE | {"windows": [[60, 220]]})
    day["vehicles"][0] |= {"skills": ["drive"], "break": {"duration": 30, "window": [20, 50], "empty": True}}
    for pickup in day["visits"][0:4:2]:
        pickup |= {"skills": ["drive"], "windows": [[0, 20]]}
    assert solved(day, "tlv").objectives == {"tlv": 108}


def test_an_attendant_is_handed_over_on_a_tied_route():
    crew = {"drivers": 2, "attendants": 1, "handover": {"place": "mill", "window": [100, 110]}}
    day = with_rides(TWO_PEOPLE, crew=crew)
    day["rides"][0]["attendant"] = True
    plan = solved(day, "ttt")
    assert plan.objectives == {"ttt": 60}
    assert sum(len(route.pauses) for route in plan.routes) == 1


@pytest.mark.parametrize("has_rides", [False, True])
def test_each_person_of_a_visit_can_have_a_link_to_the_same_vehicle(has_rides):
    """No vehicle has room for both of the visits that are linked to the lift."""
    heavy = [{"id": name, "client": "eve", "duration": 5, "demand": 1.5} for name in ("wash", "feed")]
    links = [{"first": "lift", "second": visit["id"], "vehicle": "same", "all_or_none": True} for visit in heavy]
    day = (
        with_rides(TWO_PEOPLE, *heavy, load=0.5, links=links)
        if has_rides
        else day_of([TWO_PEOPLE, *heavy], links=links)
    )
    assert solved(day, "ttt").objectives == {"ttt": 90 if has_rides else 0}


def test_no_proof_is_claimed_for_rides_beside_ties():
    family = RoutingFamily(problem_of(with_rides(TWO_PEOPLE)), ("ttt",))
    assert "both ties and rides" in family.capabilities.exact_solver.beyond_proof()


def test_rides_that_pay_only_together_are_found():
    """The trip to the clinic costs 60, and each ride has a prize of 40."""
    day = with_rides(TWO_PEOPLE)
    for end in day["visits"][:4]:
        end["prize"] = 20
    assert solved(day, "cost").objectives == {"cost": 60}


@pytest.mark.parametrize("seed", seeds(6, 200))
def test_a_day_is_planned_again_from_any_time(seed):
    problem = tied_ride_day(seed, 6, 3)
    earlier = equiroute.solve(problem, ["ttt"], iterations=500, workers=1).plan
    equiroute.write(earlier, "earlier.json")
    now = 40 + 17 * (seed % 6)
    plan = equiroute.solve(
        problem, ["changes", "ttt"], iterations=1500, workers=1, start="earlier.json", overrides=[f"now={now}"]
    ).plan
    assert len(missed(problem, plan)) <= len(missed(problem, earlier))
    assert plan.objectives["changes"] == 0 or len(missed(problem, plan)) < len(missed(problem, earlier))
