"""Seeded random problems of several days, and their optima by brute force, in which the checker is the only judge."""

import math
import random
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations, product

import equiroute
from equiroute.problems.completion.timetable import shortest_schedule
from equiroute.problems.model.daily import vehicle_on, visit_on
from equiroute.problems.model.plan import Plan, missed
from equiroute.problems.model.routes import Pause, Route, Stop
from tests.instances.days import problem_of
from tests.instances.rich_days import RULES, any_rich_day, rich_day

QUICK = ("cluster=inline", "tracking=none", "workers=1", "budget.iterations=1000")
LINEAR_RULES = sorted(set(RULES) - {"several windows", "no shifts"})


def _some(rng, days, fewest=1):
    return sorted(rng.sample(range(1, days + 1), rng.randint(min(fewest, days), days)))


def _calendar(rng, days):
    kind, calendar = rng.choice(["once", "due", "patterns", "patterns", "leeway", "times", "variable"]), {}
    if kind == "due":
        calendar = {"due": rng.randint(0, days), "delay_cost": rng.choice([3.5, 40])}
    elif kind in ("patterns", "leeway"):
        calendar = {
            "patterns": [_some(rng, days)[:3] for _ in range(rng.randint(1, 3))],
            "leeway": int(kind == "leeway"),
        }
    elif kind == "times":
        calendar = {"times": 2, "min_gap": rng.randint(1, 2), "max_gap": rng.choice([2, None])}
    elif kind == "variable":
        calendar = {"max_gap": rng.randint(2, 4), "first_by": rng.choice([1, 2, None]), "min_gap": rng.randint(1, 2)}
    if rng.random() < 0.25:
        calendar["days"] = _some(rng, days, days - 1)
    if rng.random() < 0.3:
        calendar["windows"] = {str(rng.randint(1, days)): [[opens := rng.choice([0, 100]), opens + 90]]}
    return calendar


def any_horizon(seed, num_visits, num_vehicles, days, is_linear=False):
    """With any of the rules of a single day. A linear one is metric, and within the reach of the MILP."""
    rng = random.Random(f"days {seed}")
    day = any_rich_day(seed, num_visits, num_vehicles)
    if is_linear:
        day = rich_day(seed, num_visits, num_vehicles, rng.sample(LINEAR_RULES, rng.randint(0, 3)))
    return over_days(day, rng, days)


def over_days(day, rng, days):
    """The document of a single day, with calendars, days off and limits on carers."""
    for vehicle in day["vehicles"]:
        if rng.random() < 0.3:
            vehicle["days"] = _some(rng, days, days - 1)
        if rng.random() < 0.3:
            vehicle["day_shifts"] = {str(rng.randint(1, days)): [20, 170]}
    for visit in day["visits"]:
        visit["calendar"] = _calendar(rng, days)
    for client in day["clients"]:
        client["max_carers"] = rng.choice([None, 1, 1, 2])
        if rng.random() < 0.3:
            client["prize"] = rng.choice([20, 150, 400])
            for visit in (visit for visit in day["visits"] if visit["client"] == client["id"]):
                visit.pop("prize", None)
    return day | {"days": days}


def any_teams(seed, num_tasks, num_people, days):
    rng = random.Random(f"teams {seed}")
    points = [(rng.randint(0, 40), rng.randint(0, 40)) for _ in range(2 + num_people + num_tasks)]
    people = [
        {"id": f"T{at}", "home": f"a{2 + at}", "skills": rng.sample("ABC", rng.randint(1, 2))}
        | {
            "shift": [rng.choice([0, 30]), rng.choice([260, 400])],
            "days": _some(rng, days, days - rng.choice([0, 0, 1])),
        }
        | {
            "wage": rng.choice([6, 30]),
            "overtime_wage": 45,
            "regular_minutes": 150,
            "overtime_minutes": rng.choice([0, 120]),
        }
        | {"depot_costs": {"a0": rng.choice([0, 12.5])}, "barred_depots": ["a1"] * (rng.random() < 0.2)}
        for at in range(num_people)
    ]
    vehicles = [
        {"id": f"van{at}", "start": f"a{at}", "end": "a0", "seats": {"staff": 2 + at}, "distance_cost": 0.5 + at}
        | {"break": rng.choice([None, {"duration": 20, "window": [100, 140]}]), "fixed_cost": rng.choice([0, 10])}
        | {"driver_skill": rng.choice([None, None, "A"])}
        for at in range(2)
    ]
    visits = [
        {"id": f"t{at}", "client": f"c{at}", "duration": rng.choice([20, 40, 60])}
        | {"windows": [rng.choice([[0, 400], [0, 120], [110, 260]])], "prize": rng.choice([None, None, None, 90])}
        | {"profiles": [rng.sample(person["skills"], 1) for person in rng.sample(people, rng.choice([1, 1, 2]))]}
        | {"calendar": {"due": rng.randint(1, days), "delay_cost": rng.choice([5, 60])}}
        | {"after": [f"t{rng.randrange(at)}"] if at and rng.random() < 0.3 else []}
        for at in range(num_tasks)
    ]
    return {
        "format": "equiroute/1",
        "days": days,
        "places": [{"id": f"a{at}", "x": x, "y": y} for at, (x, y) in enumerate(points)],
        "travel": {"minutes": [[abs(x - u) + abs(y - v) for u, v in points] for x, y in points]},
        "vehicles": vehicles,
        "clients": [{"id": f"c{at}", "place": f"a{2 + num_people + at}"} for at in range(num_tasks)],
        "visits": visits,
        "teams": {"technicians": people, "contract": rng.choice(["hourly", "daily", "full_time"])},
    }


def solve(problem, objectives=None, iterations=3000, **options):
    return equiroute.solve(problem, objectives, iterations=iterations, workers=1, **options).plan


def broken(problem, plan):
    return [fault.message for fault in equiroute.check(problem, plan).violations if fault.rule != "unserved"]


def rank(problem, plan):
    return len(missed(problem, plan)), *plan.objectives.values()


def _judged(problem, routes, objectives, passed_over=("unserved",)):
    """The rank, or None if a rule is broken."""
    verdict = equiroute.check(problem, Plan("", tuple(routes), objectives=dict.fromkeys(objectives, 0)))
    if any(fault.rule not in passed_over for fault in verdict.violations):
        return None
    return sum(fault.rule == "unserved" for fault in verdict.violations), *(
        verdict.measures[objective] for objective in objectives
    )


def _timings(problem, vehicle, day, team, visits):
    """The shortest schedule without a break; with one, every whole departure and every place for it."""
    driven = vehicle_on(vehicle, day, [problem.technician_by_id[name] for name in team])
    names, dated = [visit.id for visit in visits], [visit_on(visit, day) for visit in visits]
    if not problem.teams or vehicle.rest is None:
        yield Route(vehicle.id, tuple(map(Stop, names, shortest_schedule(problem, driven, dated))), day=day, team=team)
        return
    for after in range(len(visits) + 1):
        pause = replace(dated[after - 1], duration=vehicle.rest.duration, windows=(vehicle.rest.window,))
        if after:
            starts = shortest_schedule(problem, driven, [*dated[:after], pause, *dated[after:]])
            rest = Pause("break", after, starts.pop(after))
            yield Route(vehicle.id, tuple(map(Stop, names, starts)), (rest,), day=day, team=team)
        for opens in () if after else (driven.shift[0], vehicle.rest.window[0] + vehicle.rest.duration):
            later = replace(driven, shift=(max(opens, driven.shift[0]), driven.shift[1]))
            yield Route(
                vehicle.id, tuple(map(Stop, names, shortest_schedule(problem, later, dated))), day=day, team=team
            )


def _duties(problem):
    """Gives, for a vehicle, a day and a set of visits, the valid routes that no other with the same team beats."""
    people, alone = list(problem.technician_by_id), ("unserved", "calendar", "whole", "precedence")
    teams = [team for size in (1, 2, 3) for team in combinations(people, size)] or [()]

    @cache
    def routes_for(vehicle, day, names):
        found = []
        for team, order in product(teams, permutations(map(problem.visit, names))):
            routes = _timings(problem, problem.vehicle_by_id[vehicle], day, team, order)
            ranked = [
                (values[1:], at, route)
                for at, route in enumerate(routes)
                if (values := _judged(problem, [route], ["cost"], alone))
            ]
            found += [min(ranked)[2]] if ranked else []
        return found

    return routes_for


def _schedules(problem, visit):
    """Every valid choice of days, with a vehicle for each; and staying out."""
    days, vehicles = range(1, problem.days + 1), [vehicle.id for vehicle in problem.vehicles]
    for chosen in (subset for size in range(problem.days + 1) for subset in combinations(days, size)):
        routes = tuple(Route(vehicles[0], (Stop(visit.id, 0),), day=day) for day in chosen)
        if all(fault.rule != "calendar" for fault in equiroute.check(problem, Plan("", routes)).violations):
            yield from (tuple(zip(makers, chosen, strict=True)) for makers in product(vehicles, repeat=len(chosen)))


def all_routes(problem, is_wanted=lambda num_missed: True):
    """The routes of each plan that keeps the calendars, with the cheapest order of each route."""
    routes_for = _duties(problem)
    for choice in product(*(list(_schedules(problem, visit)) for visit in problem.visits)):
        duties_of = list(zip(problem.visits, choice, strict=True))
        if not is_wanted(sum(not duties and problem.is_required(visit) for visit, duties in duties_of)):
            continue
        used = sorted({duty for duties in choice for duty in duties})
        visits = [tuple(visit.id for visit, duties in duties_of if duty in duties) for duty in used]
        for routes in product(*(routes_for(*duty, names) for duty, names in zip(used, visits, strict=True))):
            at_work = [(route.day, name) for route in routes for name in route.team]
            if len(set(at_work)) == len(at_work):
                yield routes


def brute_force(problem, objectives):
    best = [(math.inf,)]
    for routes in all_routes(problem, lambda num_missed: num_missed <= best[0][0]):
        best[0] = min(best[0], _judged(problem, routes, objectives) or best[0])
    return best[0]


def stops_until(plan, day):
    return {(route.day, route.vehicle, route.team, route.stops) for route in plan.routes if route.day <= day}


def horizon(seed, *sizes, **options):
    return problem_of(any_horizon(seed, *sizes, **options))


def teams(seed, *sizes):
    return problem_of(any_teams(seed, *sizes))
