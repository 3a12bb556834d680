"""Why nobody can make a visit, in a planner's words: staff, shifts and times of day."""

import math

from equiroute.conf.errors import close_name, shown
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.clock import DAY, day_of, in_words, time_of_day
from equiroute.problems.model.problem import Problem, Vehicle, Visit
from equiroute.problems.travel.shortest_paths import ShortestPaths


def in_planner_words(problem: Problem, visit: Visit, paths: ShortestPaths) -> str | None:
    """None unless the cause is skills, absence, roads or time."""
    skills = " and ".join(visit.skills)
    who = "".join([f" with {skills}" if skills else "", " among its allowed staff" * (visit.vehicles is not None)])
    allowed = [vehicle for vehicle in problem.vehicles if visit.vehicles is None or vehicle.id in visit.vehicles]
    skilled = [vehicle for vehicle in allowed if all(skill in vehicle.skills for skill in visit.skills)]
    present = [vehicle for vehicle in skilled if not vehicle.absent]
    opens, closes = visit.start_span
    if allowed and not skilled:
        return _lack_of_skills(problem, visit)
    if closes < problem.now:
        return f"its latest start, {time_of_day(closes)}, has passed by {in_words(problem.now - closes)}"
    if not present:
        return f"everybody{who} is absent" if skilled else None
    missed = [(_gap(vehicle.shift, opens, closes), vehicle) for vehicle in present if vehicle.shift[1] > problem.now]
    if not missed:
        return f"nobody{who} is on shift any more"
    if min(gap for gap, _ in missed) >= 0 and math.isfinite(closes):
        window = f"between {time_of_day(opens)} and {time_of_day(closes)}"
        return f"nobody{who} is on shift {window}{_nearest(problem, [vehicle for _, vehicle in missed], opens, closes)}"
    misses = [_lateness(problem, visit, vehicle, paths) for _, vehicle in missed]
    if able := misses.count(None):
        words = f"it needs {visit.people} people{who}, and only {able} can make it"
        return words if able < visit.people else None
    excess, words = min(filter(None, misses))
    return f"nobody{who} can make it in time: {words}" if math.isfinite(excess) else words


def _lack_of_skills(problem: Problem, visit: Visit) -> str:
    known = {skill for vehicle in problem.vehicles for skill in vehicle.skills}
    for skill in (skill for skill in visit.skills if skill not in known):
        nearest = close_name(skill, sorted(known))
        return f"nobody has the skill {shown(skill)}" + (f"; is it {shown(nearest)}?" if nearest else "")
    return f"nobody{' among its allowed staff' * (visit.vehicles is not None)} has {' and '.join(visit.skills)}"


def _gap(shift: tuple[float, float], opens: float, closes: float) -> float:
    """The time between a shift and a window; negative if they overlap."""
    return max(shift[0] - closes, opens - shift[1])


def _nearest(problem: Problem, vehicles: list[Vehicle], opens: float, closes: float) -> str:
    """A window in the coming night may have been meant for the morning."""
    backs = (0, DAY) if opens >= DAY and not (problem.now or day_of(problem.clock)) else (0,)
    options = (
        (abs(_gap(vehicle.shift, opens - back, closes - back)), vehicle, closes - back)
        for back in backs
        for vehicle in vehicles
    )
    gap, vehicle, closes = min(options, key=lambda option: option[0])
    begins, ends = map(time_of_day, (vehicle.shift[0], min(vehicle.shift[1], closes)))
    edge = f"is free from {begins}" if vehicle.shift[0] >= closes else f"finishes at {ends}"
    miss = f", {in_words(gap)} too {'late' if vehicle.shift[0] >= closes else 'early'}" if gap else ""
    return f"; the nearest is {vehicle.id}, who {edge}{miss}"


def _lateness(problem: Problem, visit: Visit, vehicle: Vehicle, paths: ShortestPaths) -> tuple[float, str] | None:
    there, back = paths.minutes(vehicle, visit)
    if math.isinf(there + back):
        return math.inf, "its address cannot be reached: there is no way to it, or none back"
    arrival, misses = vehicle.shift[0] + there, []
    for opens, closes in visit.start_windows:
        home = max(arrival, opens) + visit.duration + back
        if arrival > closes + TOLERANCE:
            late = f"{in_words(arrival - closes)} after its latest start"
            misses.append((arrival - closes, f"{vehicle.id} could be there at {time_of_day(arrival)}, {late}"))
        elif home > vehicle.shift[1] + TOLERANCE:
            late = f"{in_words(home - vehicle.shift[1])} after the shift ends"
            misses.append((home - vehicle.shift[1], f"{vehicle.id} would be back at {time_of_day(home)}, {late}"))
        else:
            return None
    return min(misses)
