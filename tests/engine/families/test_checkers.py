"""Plans that can be followed by hand, and each way of spoiling them."""

import copy

import pytest

import equiroute
from tests.engine.families.test_optima import relay
from tests.instances.family_days import instance_of, rules_broken, verdict_of


def changed(document, changes):
    """Each key is a path, such as routes.0.stops.1.start. None removes what is there."""
    document = copy.deepcopy(document)
    for path, value in changes.items():
        *parents, last = (int(step) if step.isdigit() else step for step in path.split("."))
        holder = document
        for key in parents:
            holder = holder[key]
        if value is None:
            del holder[last]
        elif isinstance(holder, list) and last == len(holder):
            holder.append(value)
        else:
            holder[last] = value
    return document


def at(name, x, y=0, **more):
    return {"id": name, "x": x, "y": y, **more}


def stop(visit, start=0, **more):
    return {"visit": visit, "start": start, **more}


TOWN = {"format": "equiroute-lockers/1", "vans": 1, "shift": 30, "max_distance": 2, "green_distance": 1}
TOWN |= {"depot": at("d", 0), "lockers": [at("L", 4, service=5), at("M", 6)]}
TOWN |= {"customers": [at("home", 3, service=2), at("walker", 4, 1), at("driver", 4, 2)]}
ROUND = {"routes": [{"vehicle": "van", "stops": [stop("home", 6), stop("L", 10)]}]}
ROUND["collected"] = [{"visit": "walker", "locker": "L"}, {"visit": "driver", "locker": "L"}]

DAY = {"format": "equiroute-attended/1", "vehicles": 1, "capacity": 3, "shift": 120, "speed": 60, "slots": 2}
DAY |= {"depot": at("d", 0), "points": [at("P", 25)]}
DAY["clients"] = [
    at(name, x, demand=1, service=5, option=option, availability=[0.2, 0.9], **more)
    for name, x, option, more in [
        ("twice", 10, "second_attempt", {}),
        ("safe", 15, "safe_place", {}),
        ("collects", 20, "collection_point", {"point": "P"}),
    ]
]
CALLS = [stop("twice", 10, slot=1), stop("safe", 20, slot=1), stop("twice", 60, slot=2), stop("collects", 75, slot=2)]
TOUR = {"routes": [{"vehicle": "v", "stops": [*CALLS, stop("P", 85)]}]}

NETWORK = {"format": "equiroute-echelons/1", "trucks": {"capacity": 9, "fixed_cost": 100, "distance_cost": 2}}
NETWORK |= {"vans": {"capacity": 9, "fixed_cost": 10}, "platforms": [at("P", 0, opening_cost=1000, capacity=9)]}
NETWORK |= {"satellites": [at("S", 10, opening_cost=500, capacity=9), at("T", 20, opening_cost=7)]}
NETWORK |= {"customers": [at("a", 13, demand=4), at("b", 13, 4, demand=5)]}
TRIPS = {"routes": [{"vehicle": "t", "base": "P", "stops": [stop("S")]}]}
TRIPS["routes"].append({"vehicle": "v", "base": "S", "stops": [stop("a"), stop("b")]})

FLOOR = {"floor": {"length": 400, "width": 200}}
ITEMS = [
    {"id": name, "length": 200, "width": 100, "handling": cost} for name, cost in (("a1", 1), ("a2", 1), ("b1", 20))
]
LOADING = changed(
    NETWORK,
    {"trucks": FLOOR, "vans": FLOOR, "customers": [at("a", 13, items=ITEMS[:2]), at("b", 13, 4, items=ITEMS[2:])]},
)
SPOTS = [
    {"item": name, "across": across, "along": along}
    for name, across, along in (("a1", 0, 0), ("a2", 100, 0), ("b1", 50, 200))
]
LOADS = changed(TRIPS, {"routes.0.load": SPOTS, "routes.1.load": copy.deepcopy(SPOTS)})

TRUCK = {"format": "equiroute-truck/1", "max_weight": 10}
TRUCK["machines"] = [
    {"id": "boom", "length": 800, "wheelbase": 700, "width": 140, "weight": 6},
    {"id": "cart", "length": 300, "width": 85, "wheels": True, "weight": 4},
]
LOAD = {"routes": [{"vehicle": "truck", "stops": [stop("boom", across=0, along=0), stop("cart", across=140, along=0)]}]}

WEST = [stop("across", 0, action="pickup", body="b1"), stop("b1", 15, action="detach", place="hub")]
EAST = [stop("b1", 20, action="attach", place="hub"), stop("across", 125, action="delivery", body="b1")]
VOYAGES = {
    "routes": [
        {"vehicle": "v1", "stops": [*WEST, stop("local", 100, action="pickup", body="b2")]},
        {"vehicle": "v2", "stops": EAST},
    ]
}
ALONE = stop("b2", 30, action="detach", place="west", service=stop("local", 100, action="pickup"))

CASES = {"lockers": (TOWN, ROUND), "attended": (DAY, TOUR), "plain": (NETWORK, TRIPS), "loading": (LOADING, LOADS)}
CASES |= {"truck": (TRUCK, LOAD), "swaps": (relay(), VOYAGES)}


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("lockers", {"van_co2": 8 * 161.2, "customer_co2": 4 * 127, "green_km": 2, "home_percent": 100 / 3}),
        ("attended", {"working_time": 110, "safe_place": 4, "second_attempt": 9, "collection_point": 1, "cost": 124}),
        ("attended", {"hit_percent": 55, "slot_score": 75, "waiting": 30}),
        ("plain", {"opening_cost": 1500, "vehicle_cost": 110, "truck_travel": 40, "van_travel": 12, "cost": 1662}),
        ("loading", {"loading_penalty": 40, "cost": 1500 + 20 + 12 + 40}),  # b1 blocks two items, and is moved once
        ("truck", {"length": 753 - 300, "weight": 10}),
        ("swaps", {"cost": 120, "time_cost": 101 + 110, "detaches": 1, "attaches": 1}),
    ],
)
def test_a_valid_plan_has_the_figures_found_by_hand(name, figures):
    verdict = verdict_of(instance_of(CASES[name][0]), CASES[name][1])
    assert verdict.violations == ()
    assert {key: verdict.measures[key] for key in figures} == pytest.approx(figures)


@pytest.mark.parametrize(
    ("name", "of_problem", "of_plan", "rules"),
    [
        ("lockers", {}, {"collected.1": None}, "unserved"),
        ("lockers", {}, {"collected.2": {"visit": "home", "locker": "L"}}, "repeated"),
        ("lockers", {}, {"routes.0.stops.2": stop("L", 15)}, "repeated"),
        ("lockers", {}, {"routes.0.stops.1": None}, "locker"),
        ("lockers", {"max_distance": 1.99}, {}, "reach"),
        ("lockers", {}, {"routes.0.stops.1.start": 9.9}, "travel"),
        ("lockers", {"shift": 22.9}, {}, "shift"),
        ("lockers", {}, {"routes.1": {"vehicle": "other", "stops": [stop("M", 12)]}}, "fleet"),
        ("attended", {}, {"routes.0.stops.1": None}, "unserved"),
        ("attended", {}, {"routes.0.stops.2.slot": 1}, "second_attempt"),
        (
            "attended",
            {"vehicles": 2},
            {"routes.0.stops.0": None, "routes.1": {"vehicle": "w", "stops": CALLS[:1]}},
            "second_attempt",
        ),
        ("attended", {}, {"routes.0.stops.1.slot": 2}, "slot"),
        ("attended", {}, {"routes.0.stops.4": None}, "collection_point"),
        (
            "attended",
            {},
            {"routes.0.stops.3": stop("P", 80), "routes.0.stops.4": stop("collects", 85, slot=2)},
            "collection_point",
        ),
        ("attended", {}, {"routes.0.stops.1.start": 19}, "travel"),
        ("attended", {"waiting": "never"}, {}, "waiting"),
        ("attended", {"waiting": "after_first"}, {}, ""),
        (
            "attended",
            {"waiting": "after_first"},
            {"routes.0.stops.0.start": 11, "routes.0.stops.1.start": 21},
            "waiting",
        ),
        ("attended", {"capacity": 2.5}, {}, "capacity"),
        ("attended", {}, {"routes.0.stops.4.start": 96}, "shift"),
        ("plain", {}, {"routes.1.stops.1": None}, "unserved"),
        ("plain", {}, {"routes.0": None}, "supply"),
        ("plain", {}, {"routes.1.base": "T"}, "supply"),
        (
            "plain",
            {"platforms.0.capacity": 18},
            {"routes.2": {"vehicle": "u", "base": "P", "stops": [stop("S")]}},
            "supply",
        ),
        *(
            ("plain", {f"{key}.capacity": 8}, {}, "capacity")
            for key in ("trucks", "vans", "platforms.0", "satellites.0")
        ),
        ("loading", {}, {"routes.1.load.2.along": 199}, "loading"),
        ("loading", {}, {"routes.0.load.1.across": 101}, "loading"),
        ("loading", {}, {"routes.1.load.0.along": -1}, "loading"),
        ("loading", {}, {"routes.1.load.2": None}, "loading"),
        ("loading", {}, {"routes.0.load.2": None}, "supply"),
        ("loading", {}, {"routes.0.stops.0.visit": "T"}, "supply"),
        ("loading", {"satellites.0.capacity": 5.9}, {}, "capacity"),
        ("loading", {"platforms.0.capacity": 5.9}, {}, "capacity"),
        ("truck", {"long": 801}, {}, "loading"),
        ("truck", {"machines.1.wheels": False}, {}, "loading"),
        ("truck", {"clearance": 26}, {}, "loading"),
        ("truck", {"max_weight": 9}, {}, "loading"),
        ("swaps", {}, {"routes.0.stops.2": ALONE}, ""),
        ("swaps", {"places.0.parking": "never"}, {"routes.0.stops.2": ALONE}, "transfer"),
        ("swaps", {}, {"routes.0.stops.2": ALONE | {"start": 96}}, "transfer"),
        ("swaps", {"places.1.parking": "with_service"}, {}, "transfer"),
        ("swaps", {}, {"routes.0.stops.1.start": 16}, "transfer"),
        ("swaps", {}, {"routes.0.stops.1.start": 14}, "travel"),
        ("swaps", {}, {"routes.1.stops.0": None}, "body"),
        ("swaps", {}, {"routes.0.stops.0.body": "b2"}, "request"),
        ("swaps", {}, {"routes.1.stops.1": None}, "request"),
        ("swaps", {}, {"routes.1.stops.1.start": 136}, "window"),
        ("swaps", {"bodies.2": {"id": "x", "vessel": "v2"}, "bodies.3": {"id": "y", "vessel": "v2"}}, {}, "towing"),
        (
            "swaps",
            {"requests.2": {"id": "x", "containers": 6, "body": "b1", "delivery": {"place": "east", "window": [0, 1]}}},
            {},
            "capacity",
        ),
        ("swaps", {}, {"routes.0.stops.2": None}, ""),
        ("swaps", {"outsourcing_cost": None}, {"routes.0.stops.2": None}, "unserved"),
    ],
)
def test_each_broken_rule_is_found(name, of_problem, of_plan, rules):
    problem, plan = CASES[name]
    assert rules_broken(instance_of(changed(problem, of_problem)), changed(plan, of_plan)) == rules.split()


def test_vessels_that_wait_for_each_other_are_found_even_if_nothing_takes_time():
    changes = {"attach_time": 0, "detach_time": 0, "bodies.1.vessel": "v2", "requests": []}
    way = instance_of(changed(relay(), changes))

    def swap(*actions):
        return [stop(body, 20, action=action, place="hub") for action, body in actions]

    first, second = [("attach", "b2"), ("detach", "b1")], [("attach", "b1"), ("detach", "b2")]
    for steps, rules in (((first, second), ["body", "transfer"]), ((first, second[::-1]), [])):
        routes = [{"vehicle": name, "stops": swap(*actions)} for name, actions in zip(("v1", "v2"), steps, strict=True)]
        assert set(rules_broken(way, {"routes": routes})) <= set(rules)
        assert bool(rules_broken(way, {"routes": routes})) == bool(rules)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("lockers", {"collected.0.locker": "N"}, r"collected\[0\].locker: unknown locker 'N'"),
        ("lockers", {"family": "equiroute-swaps/1"}, "family: expected a plan for 'equiroute-lockers/1'"),
        ("attended", {"routes.0.stops.0.slot": None}, r"stops\[0\]: the key 'slot' is missing"),
        ("attended", {"routes.0.stops.0.slot": 3}, r"stops\[0\].slot: expected a number from 1 to 2"),
        ("plain", {"routes.0.stops.0.visit": "a"}, "unknown satellite 'a'"),
        ("loading", {"routes.0.load.0.item": "a3"}, "unknown item 'a3'"),
        ("swaps", {"routes.0.stops.2.action": "delivery"}, "'local' has no delivery"),
    ],
)
def test_a_plan_for_another_problem_is_bad_input(name, changes, message):
    with pytest.raises(equiroute.InputError, match=message):
        verdict_of(instance_of(CASES[name][0]), changed(CASES[name][1], changes))


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("lockers", {"green_distance": 3}, "green_distance: must not be over max_distance"),
        ("lockers", {"customers.1.id": "L"}, r"customers\[1\]: the id 'L' is used twice"),
        ("lockers", {"customers.0.x": None}, r"customers\[0\]: the key 'x' is missing"),
        ("lockers", {"distances": [[0]]}, "distances: expected 6 rows, for the depot, the lockers and the customers"),
        ("lockers", {"speed": 0}, "speed: expected a number"),
        ("lockers", {"format": "equiroute-lockers/2"}, "unknown format 'equiroute-lockers/2'; did you mean"),
        ("attended", {"clients.0.availability": [0.5]}, "expected a chance for each of the 2 slots"),
        ("attended", {"clients.0.availability.1": 90}, r"availability\[1\]: expected a number from 0 to 1"),
        ("attended", {"clients.0.availability": "V"}, "for 4 or 8 slots"),
        ("attended", {"clients.2.point": None}, r"clients\[2\]: the key 'point' goes with"),
        ("attended", {"slots": [[0, 70], [60, 120]]}, r"slots\[1\]: begins at 60, before"),
        ("plain", {"vans": FLOOR}, "must both have a 'floor'"),
        ("plain", {"satellites": []}, "satellites: give at least one"),
        ("loading", {"customers.0.items.1.id": "a1"}, "the id 'a1' is used twice"),
        ("loading", {"customers.0.items.0.width": 0.5}, r"items\[0\].width: expected a number from 1"),
        ("truck", {"machines.0.wheelbase": 801}, "wheelbase of 801 is over its length"),
        ("swaps", {"max_bodies": 1}, r"bodies\[1\]: 'v1' would tow more than 1"),
        ("swaps", {"bodies.0.place": "hub"}, r"bodies\[0\]: give the 'vessel'"),
        ("swaps", {"requests.0.body": "b1"}, r"requests\[0\]: it needs either a pickup"),
        ("swaps", {"requests.0.body": "b1", "requests.0.pickup": None, "body_capacity": 4}, "would hold 5 containers"),
    ],
)
def test_a_problem_that_contradicts_itself_is_bad_input(name, changes, message):
    with pytest.raises(equiroute.InputError, match=f"day.json: .*{message}"):
        instance_of(changed(CASES[name][0], changes))


@pytest.mark.parametrize(
    ("name", "changes", "visit", "reason"),
    [
        ("lockers", {"customers.0.x": 50}, "home", "no van gets there and back within 30 minutes"),
        ("attended", {"clients.1.demand": 4}, "safe", "its demand of 4 is over a vehicle's capacity of 3"),
        ("attended", {"clients.1.demand": 3}, "safe", "the demand of 5 is over the 3 that all vehicles carry"),
        (
            "attended",
            {"slots": 1, **{f"clients.{number}.availability": [1] for number in range(3)}},
            "twice",
            "no slot is left",
        ),
        ("plain", {"customers.0.demand": 10}, "a", "its demand of 10 is over the capacity of a van, which is 9"),
        ("plain", {"platforms.0.capacity": 8}, "b", "the demand of 9 is over the 8 that all platforms can handle"),
        (
            "plain",
            {"satellites": NETWORK["satellites"][:1], "satellites.0.capacity": 8},
            "b",
            "the 8 that all satellites",
        ),
        (
            "loading",
            {"customers.0.items.0.length": 401},
            "a",
            "its item 'a1', of 401 x 100 cm, is larger than a van's floor",
        ),
        (
            "loading",
            {"customers.0.items": [item | {"width": 101, "length": 201} for item in ITEMS[:2]]},
            "a",
            "no load plan",
        ),
        ("truck", {"max_weight": 9}, "boom", "the load weighs 10 kg, over the truck's 9"),
        ("truck", {"machines.1.length": 700, "machines.1.width": 200}, "boom", "no load plan was found with room"),
        ("swaps", {"requests.0.containers": 11}, "across", "its 11 containers are over a body's capacity of 10"),
    ],
)
def test_what_cannot_be_served_is_named_and_the_rest_is_planned(cli, save, name, changes, visit, reason):
    file = save(changed(CASES[name][0], changes))
    done = cli("solve", file, "cluster=inline", "tracking=none", "report=false", "budget.iterations=2000", "out=out")
    plan = equiroute.read_plan("out/plan.json")
    assert (done.returncode, cli("check", file, "out/plan.json").returncode, plan.feasible) == (3, 3, False)
    assert [entry.visit for entry in plan.unserved] == [visit]
    assert reason in done.stdout
    assert not (reason.startswith("no load plan") and plan.unserved[0].kind == "impossible")
    assert any(route.stops for route in plan.routes)
