"""How the width of windows and the share of synchronised visits matter (Bredström and Rönnqvist 2008, 4.5 and 4.6)."""

import math
from dataclasses import replace

from equiroute.conf.errors import InputError
from equiroute.engine.search.ordering import Names
from equiroute.experiments.studies.scenarios import Scenarios
from equiroute.experiments.studies.staff import with_staff
from equiroute.experiments.studies.sync import OBJECTIVE, ordering_for
from equiroute.problems.model.contradictions import joined_by
from equiroute.problems.model.problem import Problem, Visit

WIDTHS = {"fixed": 0, "small": 1.5, "medium": 2.3, "large": 3.2, "all_day": math.inf}  # the paper's hours, of its nine
PAPER_DAY = 9
PAPER_WIDTHS = {"small": ("3 of 5", "+9.7%"), "medium": ("3 of 5", "+1.4%"), "large": ("5 of 5", "")}
PAPER_WIDTHS |= {"all_day": ("5 of 5", "+1.2%")}  # from its Table 7
# Its Table 8: of 25 days, those served with one person fewer than in proportion, with that number, and with one more.
PAPER_SHARES = {33: (14, 23, 25), 67: (19, 25, 25), 100: (13, 24, 24)}
STAFF = ("fewer staff", "staff in proportion", "more staff")


def _refuse(problem: Problem, study: str, lack: str) -> InputError:
    return InputError(f"{problem.source or problem.name}: the study {study!r} needs {lack}")


def _with_widths(problem: Problem) -> dict[str, Problem]:
    """Each window keeps its middle, and its width is the paper's share of the working day."""
    begins = min((vehicle.shift[0] for vehicle in problem.vehicles), default=0)
    ends = max((vehicle.shift[1] for vehicle in problem.vehicles), default=math.inf)
    if problem.days or math.isinf(ends) or not any(visit.windows for visit in problem.visits):
        raise _refuse(problem, "windows", "a single day with 'windows', on which every 'shift' ends")

    def resized(visit: Visit, hours: float) -> Visit:
        if not visit.windows:
            return visit
        middle, half = (
            (visit.windows[0][0] + min(ends, visit.windows[-1][1])) / 2,
            (ends - begins) * hours / PAPER_DAY / 2,
        )
        window = round(max(0, middle - half), 2), round(max(middle, min(ends, middle + half)), 2)
        return replace(visit, windows=(window,), soft_window=None, place_windows={})

    return {
        name: replace(problem, visits=tuple(resized(visit, hours) for visit in problem.visits))
        for name, hours in WIDTHS.items()
    }


def _with_shares(problem: Problem) -> dict[str, Problem]:
    """Further visits need two people. They are spread evenly over the file, and the staff grows with the work."""
    if problem.days or problem.rides or not problem.visits:
        raise _refuse(problem, "shares", "a single day with visits and without rides")
    groups = joined_by(problem, lambda link: link.min_gap == link.max_gap == 0)
    grouped = {index for group in groups for index in group}
    alone = [index for index in range(len(problem.visits)) if index not in grouped]
    singles, problems = [index for index in alone if problem.visits[index].people == 1], {"as given": problem}
    num_calls, num_stops = len(groups) + len(alone), sum(visit.people for visit in problem.visits)
    for percent in PAPER_SHARES:
        count = max(0, round(num_calls * percent / 100) - (num_calls - len(singles)))
        chosen = {singles[rank * len(singles) // count] for rank in range(count)}
        visits = (replace(visit, people=2) if index in chosen else visit for index, visit in enumerate(problem.visits))
        denser, size = replace(problem, visits=tuple(visits)), len(problem.vehicles)
        for change, staff in enumerate(STAFF, math.ceil(size * count / num_stops) - 1):
            problems[f"{percent}%, {staff}"] = with_staff(denser, max(change, 1 - size))
    return problems


def _paper_width(scenario: str, ordering: Names) -> tuple[str, ...]:
    return PAPER_WIDTHS.get(scenario, ("", "")) if ordering == (OBJECTIVE,) else ("", "")


def _paper_share(scenario: str, ordering: Names) -> tuple[str, ...]:
    percent, _, staff = scenario.partition("%, ")
    return (f"{PAPER_SHARES[int(percent)][STAFF.index(staff)]} of 25" if staff else "",)


WINDOWS = Scenarios(
    "windows",
    "The width of time windows",
    "Small, medium and large windows are 1.5, 2.3 and 3.2 ninths of the working day.",
    _with_widths,
    "large",
    lambda case, settings: [ordering_for(case, settings)],
    ("paper: served", "paper: change"),
    _paper_width,
    is_nested=True,
)
SHARES = Scenarios(
    "shares",
    "The share of synchronised visits",
    "The staff is in proportion to the stops, or one fewer, or one more.",
    _with_shares,
    "as given",
    lambda case, settings: [ordering_for(case, settings)],
    ("paper: served",),
    _paper_share,
)
