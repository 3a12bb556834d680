"""From a problem's breaks, latest departures and crew to their tables."""

from collections.abc import Sequence

import numpy as np

from equiroute.operators.jit import Records
from equiroute.operators.routing.tables import NEVER, NONE, Tables
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up
from equiroute.operators.routing.timing.line.tables import DUTY
from equiroute.problems.model.problem import ANY_TIME, Crew, Problem, Vehicle


def duty_times(problem: Problem) -> list[float]:
    times = [vehicle.latest_departure or 0 for vehicle in problem.vehicles]
    for rest in {vehicle.rest for vehicle in problem.vehicles if vehicle.rest}:
        times += [rest.duration, rest.after or 0, rest.longer_than or 0, *(rest.window or ())]
    return times + list(problem.crew.handover.window if problem.crew and problem.crew.handover else ())


def with_duties(problem: Problem, tables: Tables, measures: Sequence[str]) -> Tables:
    if not problem.has_rides_or_duties:
        return tables
    _set_crew(problem, tables.rides.rules, tables.scale)
    duties = _duties([problem.vehicles[kind[0]] for kind in problem.fleet], tables.scale)
    return tables._replace(rides=tables.rides._replace(duties=duties))


def _set_crew(problem: Problem, rules: Records, scale: int) -> None:
    crew = problem.crew or Crew(len(problem.vehicles))
    rules["drivers"], rules["staff"] = crew.drivers, crew.drivers + crew.attendants
    if crew.handover:
        opens, closes = ticks_up(crew.handover.window[0], scale), ticks_down(crew.handover.window[1], scale)
        rules["handover_opens"], rules["handover_closes"] = min(opens, closes), closes
        rules["handover_place"] = problem.place_index[crew.handover.place]
    rules["has_attendants"] = any(ride.attendant for ride in problem.rides)
    rules["has_pauses"] = rules["has_attendants"] | any(vehicle.rest for vehicle in problem.vehicles)
    rules["spares_staff"] = rules["staff"] < 3 * min(crew.drivers, len(problem.vehicles))


def _duties(models: list[Vehicle], scale: int) -> Records:
    def limit(minutes: float | None) -> int:
        return NEVER if minutes is None else int(ticks_down(minutes, scale))

    duties = np.zeros(len(models), DUTY)
    for duty, model in zip(duties, models, strict=True):
        duty["latest_departure"] = max(limit(model.latest_departure), int(ticks_up(model.shift[0], scale)))
        if rest := model.rest:
            opens, closes = rest.window or ANY_TIME
            duty["has_break"], duty["must_be_empty"], duty["stretch"] = True, rest.empty, limit(rest.after)
            duty["opens"], duty["closes"] = min(int(ticks_up(opens, scale)), limit(closes)), limit(closes)
            duty["duration"] = ticks_up(rest.duration, scale)
            duty["longest_without"] = NONE if rest.longest_without is None else limit(rest.longest_without)
    return duties
