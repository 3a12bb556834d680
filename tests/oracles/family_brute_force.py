"""The best plans of tiny problems by enumeration. Each gives (unserved, value), and shares nothing with the kernels."""

import math
from functools import cache
from itertools import combinations, combinations_with_replacement, pairwise, permutations, product


def subsets(items):
    return (frozenset(subset) for size in range(len(items) + 1) for subset in combinations(items, size))


def cheapest_partitions(price, most_parts):
    """A function of a set, given the price of one part."""

    @cache
    def least(rest, parts=most_parts):
        if not rest or not parts:
            return math.inf if rest else 0
        first, *others = sorted(rest)
        return min(
            price(companions | {first}) + least(rest - companions - {first}, parts - 1)
            for companions in subsets(others)
        )

    return least


def best_with_lockers(town):
    lockers, everybody = range(1, 1 + len(town.lockers)), range(1, len(town.sites))

    @cache
    def tour(stops):
        service = sum(town.sites[stop].service for stop in stops)
        ways = (list(pairwise((0, *order, 0))) for order in permutations(stops))
        in_time = (way for way in ways if service + sum(town.minutes[leg] for leg in way) <= town.shift + 1e-9)
        return min((town.van_emission * sum(town.km[leg] for leg in way) for way in in_time), default=math.inf)

    vans, found = cheapest_partitions(tour, town.vans), []
    for visited in (subset for subset in subsets(everybody) if vans(subset) < math.inf):
        away = (customer for customer in everybody if customer not in visited and customer not in lockers)
        trips = [
            min((town.km[customer, each] for each in lockers if each in visited), default=math.inf) for customer in away
        ]
        driven = sum(2 * km for km in trips if town.green_distance < km <= town.max_distance)
        found.append((sum(km > town.max_distance for km in trips), vans(visited) + town.car_emission * driven))
    return min(found)


def best_timing(day, order):
    """Of a sequence of clients, in which those with a second attempt appear twice."""
    least, points = math.inf, {day.index[client.point] for client in order if client.point}
    ways = ((day.index[order[-1].id], *detour, 0) for detour in permutations(points))
    tail = min(sum(day.minutes[leg] + day.services[leg[1]] for leg in pairwise(way)) for way in ways)
    for slots in combinations_with_replacement(range(len(day.slots)), len(order)):
        here, clock, penalty = 0, 0, math.inf if len(set(zip(order, slots, strict=True))) < len(order) else 0
        for position, (client, slot) in enumerate(zip(order, slots, strict=True)):
            clock, (opens, closes) = clock + day.minutes[here, day.index[client.id]], day.slots[slot]
            may_wait = day.waiting == "anywhere" or (day.waiting == "after_first" and position)
            penalty += math.inf if clock > closes + 1e-9 or (clock < opens - 1e-9 and not may_wait) else 0
            penalty += day.cost_of_miss(client) * (1 - client.availability[slot])
            here, clock = day.index[client.id], max(clock, opens) + client.service
        least = min(least, clock + tail + penalty if clock + tail <= day.shift + 1e-9 else math.inf)
    return least


def best_deliveries(day):
    @cache
    def tour(numbers):
        clients = [day.clients[number] for number in numbers]
        visits = clients + [client for client in clients if client.option == "second_attempt"]
        fits = sum(client.demand for client in clients) <= day.capacity
        return min(best_timing(day, order) for order in set(permutations(visits))) if fits else math.inf

    fleet, size = cheapest_partitions(tour, day.vehicles), len(day.clients)
    return min((size - len(subset), fleet(subset)) for subset in subsets(range(size)) if fleet(subset) < math.inf)


def _routes(network, fleet, base, loads):
    """The price of serving a set of sites from one base."""
    legs = network.leg_costs(fleet, network.lengths)

    @cache
    def tour(stops):
        travel = min(sum(legs[leg] for leg in pairwise((base, *order, base))) for order in permutations(stops))
        return travel + fleet.fixed_cost if sum(loads[stop] for stop in stops) <= fleet.capacity else math.inf

    return cheapest_partitions(tour, len(loads))


def _assignments(network, fleet, bases, loads, routes=None):
    """Each with its cost and the loads of the bases that it uses."""
    routes = routes or {base: _routes(network, fleet, base, loads) for base in bases}
    for choice in product(bases, repeat=len(loads)):
        served = {
            base: frozenset(customer for customer, at in zip(loads, choice, strict=True) if at == base)
            for base in set(choice)
        }
        handled = {base: sum(loads[customer] for customer in each) for base, each in served.items()}
        if all(load <= network.sites[base].capacity for base, load in handled.items()):
            yield (
                sum(routes[base](customers) + network.sites[base].opening_cost for base, customers in served.items()),
                handled,
            )


def best_trunk(network, loads):
    """For the loads of the satellites, by their rows of the matrix."""
    found = _assignments(network, network.trucks, range(len(network.platforms)), loads)
    return min((cost for cost, _ in found), default=math.inf)


def best_in_two_echelons(network):
    demands = {network.index[customer.id]: customer.demand for customer in network.customers}
    satellites = [network.index[satellite.id] for satellite in network.satellites]
    routes = {base: _routes(network, network.vans, base, demands) for base in satellites}
    trunk = cache(lambda loads: best_trunk(network, dict(loads)))
    for size in range(len(demands), -1, -1):
        choices = (
            _assignments(network, network.vans, satellites, dict(chosen), routes)
            for chosen in combinations(demands.items(), size)
        )
        least = min(
            (cost + trunk(frozenset(loads.items())) for option in choices for cost, loads in option), default=math.inf
        )
        if least < math.inf:
            return len(demands) - size, least
    raise AssertionError
