"""A plan and its changes, as a planner reads them in a terminal."""

from equiroute.cli.text import plain_table, print_plain, show
from equiroute.problems.checker.calls import departure, homecoming, service, travel, visits_in
from equiroute.problems.checker.checker import calls_of
from equiroute.problems.checker.measures import workloads
from equiroute.problems.checker.timed_plan import TimedPlan
from equiroute.problems.model.clock import day_of, time_of_day
from equiroute.problems.model.plan import Change, Plan
from equiroute.problems.model.problem import Problem

MOST_SHOWN = 30


def show_rounds(problem: Problem, plan: Plan) -> None:
    routes = {route[0].vehicle.id: route for route in calls_of(problem, plan)}
    shares, rows = workloads(TimedPlan(problem, list(routes.values()))), []
    for vehicle in problem.vehicles[:MOST_SHOWN]:
        who = " ".join(filter(None, (vehicle.id, vehicle.name, "(absent)" * vehicle.absent)))
        if calls := routes.get(vehicle.id):
            times = map(time_of_day, (departure(problem, calls), homecoming(problem, calls)))
            work = len(visits_in(calls)), service(calls), travel(problem, calls)
            rows.append([who, *times, *(f"{figure:.0f}" for figure in work), f"{shares[vehicle.id]:.0f}%"])
        else:
            rows.append([who, "", "", "0", "", "", ""])
    show(plain_table(("staff", "leaves", "back", "visits", "visit minutes", "travel minutes", "load"), rows))
    if len(problem.vehicles) > MOST_SHOWN:
        print(f"and {len(problem.vehicles) - MOST_SHOWN:,} more")
    served = {call.visit.id for calls in routes.values() for call in visits_in(calls)}
    minutes = sum(travel(problem, calls) for calls in routes.values())
    print(
        f"{len(served):,} of {len(problem.visits):,} visits are served, with {minutes:,.0f} minutes of travel; "
        f"the highest load is {max(shares.values(), default=0):.0f}% of a shift."
    )


def show_changes(problem: Problem, plan: Plan) -> None:
    if not (problem.earlier and problem.earlier.routes):
        return
    if problem.days:
        fixed = sum(len(route.stops) for route in problem.earlier.done)
        print(f"From day {problem.earlier.today} on; {fixed:,} stops are fixed.")
    elif problem.earlier.now is not None:
        date = day_of(problem.clock, problem.now)
        when = _when(problem, problem.now) + f" on {date}" * bool(date)
        print(f"At {when}, {len(problem.done):,} visits are done or under way.")
    print(f"Changes from the earlier plan: {len(plan.changes) or 'none'}.")
    for change in plan.changes[:MOST_SHOWN]:
        print_plain(f"  {change.visit} {change.kind}: {_described(problem, change)}")
    if len(plan.changes) > MOST_SHOWN:
        print(f"  and {len(plan.changes) - MOST_SHOWN:,} more, listed in the plan")


def _described(problem: Problem, change: Change) -> str:
    sides = (
        ("was", change.old_vehicles, change.old_day, change.old_start),
        ("now", change.vehicles, change.day, change.start),
    )
    return ", ".join(
        f"{word} {' and '.join(who)}{f' on day {day}' * bool(day)} at {_when(problem, at)}"
        for word, who, day, at in sides
        if at is not None
    )


def _when(problem: Problem, time: float) -> str:
    return time_of_day(time) if problem.clock else problem.when(time) if problem.request else f"{time:.6g}"
