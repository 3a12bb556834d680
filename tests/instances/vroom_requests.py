"""Seeded random VROOM requests, in every form that both solvers read."""

import random

EPOCH = 1_800_000_000
LARGEST = 2**32 - 1
FILLER = 99_999_999


def _matrices(rng, size):
    points = [(rng.randint(0, 900), rng.randint(0, 900)) for _ in range(size)]
    noise = rng.choice([0, 300])  # makes them asymmetric, with shortcuts and a diagonal

    def matrix(factor):
        return [[factor * (abs(x - u) + abs(y - v) + rng.randint(0, noise)) for u, v in points] for x, y in points]

    matrices = {"durations": matrix(1)}
    matrices |= {"distances": matrix(11)} if rng.random() < 0.6 else {}
    matrices |= {"costs": matrix(3)} if rng.random() < 0.15 else {}
    for _ in range(rng.choice([0, 0, size])):
        origin, destination = rng.sample(range(2, size), 2)
        for matrix in matrices.values():
            matrix[origin][destination] = FILLER
    return matrices


def any_request(seed, size=6, with_breaks=False):
    """Locations 0 and 1 are depots, and the tasks have the ids and locations from 2 on."""
    rng = random.Random(seed)
    matrices, origin = _matrices(rng, size + 2), rng.choice([0, EPOCH])
    has_windows, has_priorities = rng.random() < 0.7, rng.random() < 0.3
    load, unit = rng.choice(["delivery", "pickup", "amount", "shipment"]), rng.choice([1, 1, 500_000_000])
    counts_metres = "distances" in matrices and rng.random() < 0.5

    def some(**members):
        return {key: value for key, value in members.items() if rng.random() < 0.5}

    def windows():
        opens = origin + rng.randint(0, 4000)
        usual, long_open = [opens, opens + 2500], [max(0, opens - rng.choice([200 * 86_400, EPOCH])), opens + 2500]
        several = [[opens, opens + 300], [opens + 2000, opens + 2600]]
        return rng.choice([[usual], [usual], several, [long_open], [[opens, LARGEST]], [[0, 3600]]])

    def task(number):
        members = some(service=rng.randint(0, 300), setup=60, description="é", location=[500_000.5, number, 7], tag=1)
        members |= some(time_windows=windows()) if has_windows else {}
        return {"id": number, "location_index": number, **members}

    def wishes():
        return some(skills=[LARGEST]) | (some(priority=rng.randint(0, 100)) if has_priorities else {})

    def vehicle(number):
        members = rng.choice([{"start_index": 0}, {"end_index": 1}, {"start_index": 0, "end_index": 1}])
        members |= some(skills=[LARGEST], max_tasks=4, description="van", profile="", type="van", plate="W 1")
        costs = some(fixed=rng.choice([500, 100_000_000]))
        if "costs" not in matrices:
            costs |= some(per_hour=rng.choice([0, 25, 1800, 5000])) | (some(per_km=37) if counts_metres else {})
            members |= (
                some(max_distance=30_000, max_travel_time=LARGEST) if counts_metres else some(max_travel_time=3000)
            )
        if has_windows and rng.random() < 0.75:
            members["time_window"] = [origin, origin + 9000]
        if with_breaks:
            members["breaks"] = [{"id": 9, "service": 200, "time_windows": [[origin + 1000, origin + 6000]]}]
        return {"id": number, "capacity": [4 * unit, 9], "costs": costs, **members}

    def amount():
        return [rng.randint(1, 2) * unit, 1]

    numbers = range(2, size + 2)
    if load == "shipment":
        pairs = [{"pickup": task(number), "delivery": task(number + 1)} for number in numbers[::2]]
        tasks = {"shipments": [pair | {"amount": amount()} | wishes() for pair in pairs]}
    else:
        tasks = {"jobs": [task(number) | {load: amount()} | wishes() for number in numbers]}
    return {"vehicles": [vehicle(1), vehicle(2)], **tasks, "matrices": {"car": matrices}, **some(options={"g": False})}
