"""Random problems for teams, after Gandra Martins Santos (2023), section 5.5. The costs are chosen here."""

import random
from dataclasses import replace

from equiroute.problems.model.days import WEEK, WORKING_WEEK, Calendar, Days, Teams, Technician
from equiroute.problems.model.problem import Break, Client, Place, Problem, Vehicle, Visit

WIDTH, HEIGHT = 150, 100  # minutes, which are also kilometres
DEPOTS = ((0.2, 0.6), (0.5, 0.4), (0.8, 0.6))
SKILLS = ("electrics", "plumbing", "heating", "cooling", "welding", "driving a lorry")
COST_BY_SEATS = {2: 0.4, 3: 0.55}  # of a kilometre
VEHICLES_PER_TECHNICIAN, LARGE_EVERY = 8 / 13, 2
WAGE_BY_SKILLS, OVERTIME_FACTOR = {2: 30, 3: 33}, 1.5
DAY, REGULAR, OVERTIME, LUNCH = (0, 660), 480, 120, Break(30, (240, 330))
WINDOWS, DURATIONS = ((0, 570), (0, 240), (300, 570)), (40, 60, 80)
DEPOT_COST = 0.2  # of a kilometre from home
DELAY_COST = (200, 20)  # of a day, for the first and the last due day
DUE_SPAN = 1.2  # of the horizon
DAY_OFF_RATE, FOLLOW_RATE, BARRED_RATE = 0.05, 0.05, 0.15


def draw_teams(
    name: str, tasks: int, days: int, technicians: int, profiles: int, contract: str, rng: random.Random
) -> Problem:
    """`profiles` is the largest number of profiles that a task can have."""
    workdays = tuple(day for day in range(1, days + 1) if (day - 1) % WEEK < WORKING_WEEK)
    depots = [Place(f"D{number}", x * WIDTH, y * HEIGHT) for number, (x, y) in enumerate(DEPOTS, 1)]
    homes, sites = _places("home ", technicians, rng), _places("s", tasks, rng)
    people = tuple(_technician(f"T{number}", home, depots, workdays, rng) for number, home in enumerate(homes, 1))
    vehicles = []
    for number in range(max(2, round(VEHICLES_PER_TECHNICIAN * technicians))):
        depot, seats = depots[number % len(depots)].id, 3 if number % LARGE_EVERY else 2
        van = Vehicle(f"van {number + 1}", depot, depot, DAY, seats={"staff": seats}, rest=LUNCH, days=workdays)
        vehicles.append(replace(van, distance_cost=COST_BY_SEATS[seats]))
    visits = list[Visit]()
    for number, site in enumerate(sites, 1):
        due = rng.randint(1, max(1, round(DUE_SPAN * days)))
        delay_cost = round(DELAY_COST[0] + (DELAY_COST[1] - DELAY_COST[0]) * due / DUE_SPAN / days)
        sooner = [visit.id for visit in visits if (visit.calendar.due or 0) < due] if rng.random() < FOLLOW_RATE else []
        visit = Visit(f"t{number}", site.id, rng.choice(DURATIONS), windows=(rng.choice(WINDOWS),))
        needed, after = _profiles(people, profiles, rng), (rng.choice(sooner),) if sooner else ()
        visits.append(replace(visit, calendar=Calendar(due=due, delay_cost=delay_cost), profiles=needed, after=after))
    return Problem(
        name=name,
        places=(*depots, *homes, *sites),
        vehicles=tuple(vehicles),
        clients=tuple(Client(site.id, site.id) for site in sites),
        visits=tuple(visits),
        objectives=("cost",),
        days=days,
        teams=Teams(people, contract),
    )


def _places(prefix: str, count: int, rng: random.Random) -> list[Place]:
    return [Place(f"{prefix}{index + 1}", rng.randint(0, WIDTH), rng.randint(0, HEIGHT)) for index in range(count)]


def _technician(name: str, home: Place, depots: list[Place], workdays: Days, rng: random.Random) -> Technician:
    skills = tuple(rng.sample(SKILLS, rng.choice(list(WAGE_BY_SKILLS))))
    km = {depot.id: abs((depot.x or 0) - (home.x or 0)) + abs((depot.y or 0) - (home.y or 0)) for depot in depots}
    return Technician(
        name,
        home.id,
        skills,
        DAY,
        days=tuple(day for day in workdays if rng.random() >= DAY_OFF_RATE),
        wage=WAGE_BY_SKILLS[len(skills)],
        overtime_wage=OVERTIME_FACTOR * WAGE_BY_SKILLS[len(skills)],
        regular_minutes=REGULAR,
        overtime_minutes=OVERTIME,
        depot_costs={depot: round(DEPOT_COST * km[depot]) for depot in km},
        barred_depots=(max(km, key=km.__getitem__),) * (rng.random() < BARRED_RATE),
    )


def _profiles(people: tuple[Technician, ...], most: int, rng: random.Random) -> tuple[tuple[str, ...], ...]:
    """Each profile is one or two skills of a different technician, so some team can cover them all."""
    team = rng.sample(people, min(len(people), rng.randint(1, most)))
    return tuple(tuple(sorted(rng.sample(member.skills, rng.randint(1, 2)))) for member in team)
