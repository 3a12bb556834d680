"""The checker's measures over several days. Workloads are totals over all days."""

from collections import Counter, defaultdict
from collections.abc import Callable

from equiroute.problems.checker.calls import TOLERANCE, Call, by_visit, distance, duration, service, travel, visits_in
from equiroute.problems.checker.measures import DECIMALS, route_cost
from equiroute.problems.model.daily import every_day, hours_of, staff_of
from equiroute.problems.model.days import HOURLY
from equiroute.problems.model.measures import missing_data, parts_of
from equiroute.problems.model.problem import Problem

Routes = list[list[Call]]


def measures_over_days(problem: Problem, routes: Routes, names: list[str]) -> dict[str, float]:
    """Of those whose data the problem has."""
    served, last = by_visit(routes), problem.days or 0
    out = [visit for visit in problem.visits if visit.id not in served]
    lost_prizes = sum(visit.prize or 0 for visit in out)
    lost_prizes += sum(problem.client_by_id[name].prize or 0 for name in dict.fromkeys(own.client for own in out))
    delay = sum(
        visit.calendar.delay(served[visit.id][0].day if visit.id in served else last) for visit in problem.visits
    )
    pay, carers = _pay(problem, routes), defaultdict(set)
    for call in (call for own in served.values() for call in own):
        carers[call.client.id].add(call.vehicle.id)

    # Each formula lists the values of which the measure is the largest.
    formulas: dict[str, Callable[[], list[float]]] = {
        "ttt": lambda: [sum(travel(problem, route) for route in routes)],
        "distance": lambda: [sum(distance(problem, route) for route in routes)],
        "duration": lambda: [sum(duration(problem, route) for route in routes)],
        "cost": lambda: [sum(route_cost(problem, route) for route in routes) + lost_prizes + delay + pay],
        "lost_prizes": lambda: [lost_prizes],
        "delay": lambda: [delay],
        "pay": lambda: [pay],
        "waste": lambda: [sum(map(_waste, routes))],
        "routes": lambda: [len(routes)],
        "vehicles": lambda: list(Counter(route[0].day for route in routes).values()),
        "ttw": lambda: list(_by_person(routes, lambda route: travel(problem, route) + service(route)).values()),
        "stw": lambda: list(_by_person(routes, service).values()),
        "lmw": lambda: list(workloads_over_days(problem, routes).values()),
        "nac": lambda: [len(own) for own in carers.values()],
    }

    def value(name: str) -> float:
        return sum(weight * float(max(formulas[part](), default=0)) for part, weight in parts_of(name).items())

    return {name: round(value(name), DECIMALS) for name in names if not missing_data(problem, name)}


def profit_of(problem: Problem, cost: float) -> float:
    """The prizes that a plan collects, less all that it spends."""
    return round(
        sum(client.prize or 0 for client in problem.clients) + sum(visit.prize or 0 for visit in problem.visits) - cost,
        DECIMALS,
    )


def workloads_over_days(problem: Problem, routes: Routes) -> dict[str, float]:
    """In percent of each person's hours, largest first."""
    work = _by_person(routes, lambda route: travel(problem, route) + service(route))
    shares = {
        own.id: round(100 * work.get(own.id, 0) / max(TOLERANCE, hours_of(problem, own)), DECIMALS)
        for own in staff_of(problem)
    }
    return dict(sorted(shares.items(), key=lambda entry: -entry[1]))


def _by_person(routes: Routes, minutes: Callable[[list[Call]], float]) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for route in routes:
        for name in route[0].team or [route[0].vehicle.id]:
            totals[name] += minutes(route)
    return totals


def _waste(route: list[Call]) -> float:
    size = len(route[0].team)
    return sum(call.visit.duration * max(0, size - max(1, len(call.visit.profiles))) for call in visits_in(route))


def _pay(problem: Problem, routes: Routes) -> float:
    """Wages, and what it costs to start from a depot."""
    if (teams := problem.teams) is None:
        return 0
    route_of, total = {(route[0].day, name): route for route in routes for name in route[0].team}, 0.0
    for technician in teams.technicians:
        for day in every_day(problem):
            if (route := route_of.get((day, technician.id))) is None:
                total += technician.wage * technician.regular_minutes / 60 * teams.is_paid_anyway(technician, day)
                continue
            minutes = duration(problem, route)
            regular = (
                min(minutes, technician.regular_minutes) if teams.contract == HOURLY else technician.regular_minutes
            )
            overtime_wage = technician.wage if technician.overtime_wage is None else technician.overtime_wage
            total += (technician.wage * regular + overtime_wage * max(0, minutes - technician.regular_minutes)) / 60
            total += technician.depot_costs.get(route[0].vehicle.start, 0) if len(route[0].team) > 1 else 0
    return total
