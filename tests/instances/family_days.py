"""Small, awkward problems of the families beside routing: tight, with ties, and often with shortcuts."""

import json
from dataclasses import replace
from random import Random

import numpy as np

import equiroute
from equiroute.problems.documents import Node
from equiroute.problems.kit.reading import parse_other
from equiroute.problems.model.plan import parse_plan, with_details


def instance_of(document):
    return parse_other(json.dumps(document), "day.json", "day", None)


def verdict_of(problem, document):
    node = Node({"format": "equiroute-plan/1", **document}, "plan")
    return equiroute.check(problem, with_details(parse_plan(node), node))


def rules_broken(problem, document):
    return sorted({violation.rule for violation in verdict_of(problem, document).violations})


def _sites(rng, letter, count, side, **more):
    return [
        {"id": f"{letter}{number}", "x": rng.randint(0, side), "y": rng.randint(0, side)}
        | {key: draw() for key, draw in more.items()}
        for number in range(count)
    ]


def _matrix(rng, size, longest):
    return [[rng.randint(0, longest) * (row != column) for column in range(size)] for row in range(size)]


def without_shortcuts(problem):
    """Its matrices stay asymmetric."""
    given = {
        key: matrix
        for key, matrix in vars(problem).items()
        if key in ("distances", "travel_times") and matrix is not None
    }
    for via in range(max(map(len, given.values()), default=0)):
        given = {key: np.minimum(matrix, matrix[:, [via]] + matrix[via]) for key, matrix in given.items()}
    return replace(problem, **given)


def town(seed, size, lockers=2):
    rng = Random(seed)
    service, reach = {"service": lambda: rng.choice([0, 3, 7.5])}, rng.choice([0, 3, 5, 20])
    document = {"format": "equiroute-lockers/1", "vans": rng.randint(1, 3), "shift": rng.choice([8, 14, 40]) * size}
    document |= {"max_distance": reach, "green_distance": reach * rng.choice([0, 0.5, 1])}
    document |= {"car_emission": rng.choice([20, 127]), "depot": _sites(rng, "d", 1, 8)[0]}
    document |= {"lockers": _sites(rng, "L", lockers, 8, **service), "customers": _sites(rng, "c", size, 8, **service)}
    matrices = {"distances": _matrix(rng, 1 + lockers + size, 8), "travel_times": _matrix(rng, 1 + lockers + size, 15)}
    return instance_of(document | (matrices if seed % 3 == 2 else {}))


def deliveries(seed, size, points=2):
    rng, slots = Random(seed), 2 + seed % 2
    clients = _sites(rng, "c", size, 12, demand=lambda: rng.randint(0, 5), service=lambda: rng.choice([2, 7]))
    for client in clients:
        client["availability"] = [rng.randint(0, 10) / 10 for _ in range(slots)]
        client["option"] = rng.choice(
            ["safe_place", "safe_place", "second_attempt", "collection_point", "collection_point"]
        )
        client |= {"point": f"P{rng.randrange(points)}"} if client["option"] == "collection_point" else {}
    document = {"format": "equiroute-attended/1", "vehicles": 1 + size // 4, "capacity": rng.choice([9, 100])}
    document |= {"shift": rng.choice([90, 150]), "slots": slots, "penalty_factor": rng.choice([1, 5])}
    document |= {"waiting": rng.choice(["anywhere", "anywhere", "after_first", "never"]), "clients": clients}
    document |= {"depot": _sites(rng, "d", 1, 12)[0], "points": _sites(rng, "P", points, 12, service=lambda: 1)}
    return instance_of(document | ({"travel_times": _matrix(rng, 1 + points + size, 15)} if seed % 3 == 2 else {}))


def network(seed, size, satellites=3, has_loading=False):
    rng, customers = Random(seed), _sites(Random(seed), "c", size, 40)
    for customer in customers:
        sides = [(rng.randint(5, 30) * 10, rng.randint(5, 25) * 10) for _ in range(rng.randint(1, 3))]
        items = [
            {"id": f"{customer['id']}/{number}", "length": length, "width": width, "handling": rng.randint(0, 3)}
            for number, (length, width) in enumerate(sides)
        ]
        customer |= {"items": items} if has_loading else {"demand": rng.randint(0, 9)}

    def facilities(letter, count):
        capacity = lambda: round(rng.uniform(0.7, 2.2) * 5 * size / count)  # noqa: E731
        return _sites(rng, letter, count, 40, opening_cost=lambda: rng.randint(0, 40), capacity=capacity)

    sizes = [{"floor": {"length": length, "width": 250}} for length in (1200, 700)]
    trucks, vans = sizes if has_loading else ({"capacity": rng.choice([3, 6]) * size}, {"capacity": 14})
    document = {"format": "equiroute-echelons/1", "rounding": rng.choice(["none", "ceil"]), "customers": customers}
    document |= {"trucks": trucks | {"fixed_cost": 20, "distance_cost": 2}, "vans": vans | {"fixed_cost": 5}}
    document |= {"platforms": facilities("P", 2), "satellites": facilities("S", satellites)}
    return instance_of(document | ({"distances": _matrix(rng, 2 + satellites + size, 40)} if seed % 3 == 2 else {}))


def waterway(seed, size, vessels=2, bodies=3, places=4):
    rng = Random(seed)
    terminals = _sites(rng, "t", places, 30, parking=lambda: rng.choice(["with_service"] * 3 + ["always", "never"]))
    names, requests = [terminal["id"] for terminal in terminals], []

    def service(earliest):
        opens = earliest + rng.randint(0, 40 * size)
        return {"place": rng.choice(names), "window": [opens, opens + rng.randint(40, 250)]}

    for number in range(size):
        ends = {"pickup": (pickup := service(0)), "delivery": service(pickup["window"][0])}
        ends = rng.choice([ends, ends, {"pickup": pickup}, {"delivery": ends["delivery"], "body": f"b{number}"}])
        ends = {"pickup": pickup} if number >= bodies and "body" in ends else ends
        requests.append({"id": f"r{number}", "containers": rng.randint(1, 8), **ends})
    holders = [
        {"vessel": f"v{body % vessels}"} if rng.random() < 0.7 else {"place": rng.choice(names)}
        for body in range(bodies)
    ]
    document = {"format": "equiroute-swaps/1", "body_capacity": 10, "max_bodies": -(-bodies // vessels) + seed % 2}
    document |= {"attach_time": 5, "detach_time": rng.choice([2.5, 5]), "container_time": rng.choice([2, 9])}
    document |= {"outsourcing_cost": rng.choice([150, 1000]), "places": terminals, "requests": requests}
    document["vessels"] = [
        {"id": f"v{vessel}", "place": rng.choice(names), "start": vessel} for vessel in range(vessels)
    ]
    document["bodies"] = [{"id": f"b{number}", **holder} for number, holder in enumerate(holders)]
    return instance_of(document | ({"travel_times": _matrix(rng, places, 90)} if seed % 3 == 2 else {}))
