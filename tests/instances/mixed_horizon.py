"""Two days with a visit for two people, a ride, a break, a room and a crew, and a plan that can be followed by hand."""

import numpy as np

from equiroute.problems.model.days import Calendar
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Break, Client, Crew, Place, Problem, Ride, Vehicle, Visit
from equiroute.problems.model.routes import BREAK, Pause, Route, Stop


def mixed_horizon():
    """Every leg takes 10 minutes. The lift is on both days, and the ride to the room only on the first."""
    places = Place("base"), Place("home"), Place("room", capacity=1)
    vehicles = (
        Vehicle("one", "base", "base", (0, 200), rest=Break(20, (100, 100), longer_than=0)),
        Vehicle("other", "base", "base", (0, 200)),
    )
    first_day, both_days = Calendar(days=(1,)), Calendar(patterns=((1, 2),), windows={2: ((20, 60),)})
    visits = (
        Visit("lift", "p", 20, windows=((10, 30),), people=2, calendar=both_days),
        Visit("on", "p", 5, calendar=first_day),
        Visit("off", "p", 5, place="room", calendar=first_day),
    )
    rules = {"rides": (Ride("on", "off", max_ride=30),), "crew": Crew(2), "days": 2}
    problem = Problem("week", places, vehicles, (Client("p", "home"),), visits, 10 - 10 * np.eye(3), **rules)
    lift = (Stop("lift", 20),)
    routes = (
        Route("one", (*lift, Stop("on", 40), Stop("off", 55)), (Pause(BREAK, 3, 100),), day=1),
        Route("other", lift, day=1),
        Route("one", lift, (Pause(BREAK, 1, 100),), day=2),
        Route("other", lift, day=2),
    )
    return problem, Plan("week", routes)
