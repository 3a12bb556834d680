"""Small days for tests: one to follow by hand, and seeded random ones with every awkward feature."""

import copy
import random
from pathlib import Path

import pytest

from equiroute.problems.documents import Node
from equiroute.problems.formats.native.reader import parse_instance

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
DATA = ROOT.parent / "shared" / "data"
NURSE_FAIR = DATA / "nurse-fair"
needs_reference_data = pytest.mark.skipif(not NURSE_FAIR.is_dir(), reason="../shared/data is absent")

# Three places on a line: base -10- east -20- far.
_BY_HAND = {
    "format": "equiroute/1",
    "name": "by-hand",
    "waiting": "before_departure",
    "places": [{"id": "base"}, {"id": "east", "zone": "near"}, {"id": "far", "zone": "away"}],
    "travel": {"minutes": [[0, 10, 30], [10, 0, 20], [30, 20, 0]]},
    "vehicles": [
        {
            "id": name,
            "start": "base",
            "end": "base",
            "shift": [0, 200],
            "qualification": {"wash": wash, "wound": wound},
            "zone_rank": {"near": near, "away": 3 - near},
        }
        for name, wash, wound, near in (("n1", 5, 2, 1), ("n2", 3, 4, 2))
    ],
    "clients": [
        {"id": "p1", "place": "east", "deadline": 5, "preferred_window": [30, 60]},
        {"id": "p2", "place": "far", "deadline": 40, "preferred_window": [0, 45]},
    ],
    "visits": [
        {"id": "v1", "client": "p1", "service": "wash", "duration": 20},
        {"id": "v2", "client": "p1", "service": "wound", "duration": 15},
        {"id": "v3", "client": "p2", "service": "wound", "duration": 30},
    ],
}


def by_hand():
    return copy.deepcopy(_BY_HAND)


def problem_of(document):
    return parse_instance(Node(document, "day.json"), "day")


def random_day(seed, num_visits, num_vehicles, *, matrix="metric", waits=False, shift=400):
    """Vehicles differ in places and shifts. A wild matrix is asymmetric, has shortcuts and a non-zero diagonal."""
    rng = random.Random(seed)
    num_clients = max(1, round(num_visits * 0.6))
    points = [(rng.randint(0, 40), rng.randint(0, 40)) for _ in range(num_clients + 2)]
    minutes = [[abs(x - u) + abs(y - v) for u, v in points] for x, y in points]
    if matrix == "asymmetric":  # uphill is slower
        minutes = [
            [minutes[i][j] + max(0, b[1] - a[1]) / 4 for j, b in enumerate(points)] for i, a in enumerate(points)
        ]
    elif matrix == "wild":
        minutes = [
            [rng.choice([0, 1, 2.5, 9, 30, 70]) if a is not b else rng.choice([0, 3]) for b in points] for a in points
        ]
    owners = [*range(num_clients), *(rng.randrange(num_clients) for _ in range(num_visits))][:num_visits]
    document = {
        "format": "equiroute/1",
        "name": f"random-{seed}",
        "waiting": "anywhere" if waits else "before_departure",
        "places": [{"id": f"a{i}", "x": x, "y": y, "zone": f"z{i % 4}"} for i, (x, y) in enumerate(points)],
        "vehicles": [
            {
                "id": f"n{i}",
                "start": rng.choice(["a0", "a1"]),
                "end": rng.choice(["a0", "a1"]),
                "shift": [opens := rng.choice([0, 0, 15]), opens + shift - rng.choice([0, 20])],
                "qualification": {service: rng.randint(1, 5) for service in "abc"},
                "zone_rank": {f"z{zone}": rank + 1 for zone, rank in enumerate(rng.sample(range(4), 4))},
            }
            for i in range(num_vehicles)
        ],
        "clients": [
            {
                "id": f"p{i}",
                "place": f"a{i + 2}",
                "deadline": rng.randint(10, 120),
                "preferred_window": [opens := rng.randint(0, 200), opens + rng.randint(0, 30)],
            }
            for i in range(num_clients)
        ],
        "visits": [
            {
                "id": f"v{i}",
                "client": f"p{owner}",
                "service": rng.choice("abc"),
                "duration": rng.choice([0, 5, 12.5, 20, 33]),
            }
            for i, owner in enumerate(owners)
        ],
    }
    if matrix != "coordinates":
        document["travel"] = {"minutes": minutes}
    return document
