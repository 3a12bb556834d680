"""The values of a plan's measures. The formulas of the core are here, and the others are with their features."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from equiroute.problems.checker.calls import TOLERANCE, Calls, distance, duration, reported_distance, travel, work
from equiroute.problems.checker.features import formula_of
from equiroute.problems.checker.timed_plan import Formulas, TimedPlan
from equiroute.problems.model.daily import hours_of, staff_of
from equiroute.problems.model.measures import EVERY_MEASURE, missing_data, parts_of
from equiroute.problems.model.problem import Problem

DECIMALS = 6


def measures_of(plan: TimedPlan, names: Iterable[str]) -> dict[str, float]:
    """Those measures and weighted sums among `names` whose data the problem has."""
    usable = (name for name in dict.fromkeys(names) if not missing_data(plan.problem, name))
    return {name: round(weighted_sum(plan, parts_of(name)), DECIMALS) for name in usable}


def weighted_sum(plan: TimedPlan, weights: Mapping[str, float]) -> float:
    formulas = {name: CORE_FORMULAS.get(name) or formula_of(name) for name in weights}
    return sum(weight * float(formulas[name](plan)) for name, weight in weights.items())


def route_cost(problem: Problem, route: Calls) -> float:
    vehicle = route[0].vehicle
    running = vehicle.distance_cost * distance(problem, route) + vehicle.time_cost * duration(problem, route)
    return vehicle.fixed_cost + running + vehicle.travel_cost * travel(problem, route)


def profit_of(problem: Problem, cost: float) -> float:
    """The prizes that a plan collects, less all that it spends."""
    prizes = sum(client.prize or 0 for client in problem.clients) + sum(visit.prize or 0 for visit in problem.visits)
    return round(prizes - cost, DECIMALS)


def by_person(plan: TimedPlan, minutes: Callable[[Calls], float]) -> dict[str, float]:
    """The total over all days of each vehicle or technician, idle ones included."""
    totals = defaultdict(float, {person.id: 0.0 for person in staff_of(plan.problem)})
    for route in plan.routes:
        for name in route[0].team or [route[0].vehicle.id]:
            totals[name] += minutes(route)
    return totals


def workloads(plan: TimedPlan) -> dict[str, float]:
    """Travel and service time in percent of each person's hours, largest first."""
    problem = plan.problem
    minutes = by_person(plan, lambda route: work(problem, route))
    shares = {
        person.id: round(100 * minutes[person.id] / max(TOLERANCE, hours_of(problem, person)), DECIMALS)
        for person in staff_of(problem)
    }
    return dict(sorted(shares.items(), key=lambda entry: -entry[1]))


def _over_routes(value: Callable[[Problem, Calls], float]) -> Callable[[TimedPlan], float]:
    return lambda plan: sum(value(plan.problem, route) for route in plan.routes)


def _lost_prizes(plan: TimedPlan) -> float:
    left_out = [visit for visit in plan.problem.visits if visit.id not in plan.served]
    clients = (plan.problem.client_by_id[name] for name in dict.fromkeys(visit.client for visit in left_out))
    return sum(visit.prize or 0 for visit in left_out) + sum(client.prize or 0 for client in clients)


def _cost(plan: TimedPlan) -> float:
    others = {name: 1.0 for name, measure in EVERY_MEASURE.items() if measure.is_part_of_cost}
    return _over_routes(route_cost)(plan) + weighted_sum(plan, others)


CORE_FORMULAS: Formulas = {
    "ttt": _over_routes(travel),
    "distance": _over_routes(reported_distance),
    "duration": _over_routes(duration),
    "vehicles": lambda plan: max((len(day.routes) for day in plan.days.values()), default=0),
    "lost_prizes": _lost_prizes,
    "cost": _cost,
}
