"""The time windows of a VROOM request. Unix timestamps are shifted close to zero, as the MIPs need small numbers."""

import math
from dataclasses import replace

from equiroute.conf.errors import InputError
from equiroute.problems.documents import MAX_LARGE_AMOUNT, MAX_NUMBER, Node
from equiroute.problems.formats.native.keys import merged_windows
from equiroute.problems.formats.vroom.keys import LARGEST_AMOUNT, LARGEST_ID
from equiroute.problems.model.clock import Timeline
from equiroute.problems.model.problem import ANY_TIME, MAX_WINDOWS, Problem

# Stored plans count from a week before the first timestamp, so this must not change.
LEAD = 7 * 24 * 3600
CUT = LEAD // 2  # times before this stay as they are; the years between it and the origin are skipped
MOST_BOUNDS_IN_CUT = 40_000

Window = tuple[float, float]


def parse_window(node: Node) -> Window:
    """VROOM reads the first two numbers of a longer list."""
    if not isinstance(node.value, list) or len(node.value) < 2:
        node.expected("two times, [start, end]")
    opens, closes = (item.number(0, LARGEST_ID) for item in node.items()[:2])
    if closes < opens:
        node.fail("ends before it begins")
    return opens, closes


def parse_shift(node: Node) -> Window:
    opens, closes = parse_window(node)
    return ANY_TIME if opens == 0 and closes == LARGEST_AMOUNT else (opens, closes)


def parse_windows(node: Node, shifts: Window = ANY_TIME) -> tuple[Window, ...]:
    """If there are too many windows, such as a year's opening hours, only those that overlap `shifts` are kept."""
    windows = merged_windows(map(parse_window, node.items()))
    if len(windows) > MAX_WINDOWS:
        windows = tuple(span for span in windows if span[0] <= shifts[1] and span[1] >= shifts[0]) or windows[:1]
    if len(windows) > MAX_WINDOWS:
        node.fail(f"{len(windows):,} windows within the vehicles' hours are over the limit of {MAX_WINDOWS}")
    return windows


def timeline_for(problem: Problem) -> Timeline:
    """The mapping from the request's times to small ones. It never skips a period in which a vehicle could work."""
    windows = _all_windows(problem)
    first_shift = min((vehicle.shift[0] for vehicle in problem.vehicles), default=0)
    long_ago = first_shift + LEAD - MAX_NUMBER
    stamps = [opens for opens, _ in windows if opens > MAX_NUMBER and opens >= long_ago]
    if not stamps:
        return Timeline()
    origin = int(min(stamps)) - LEAD
    inside = sorted({bound for span in windows for bound in span if CUT - MOST_BOUNDS_IN_CUT <= bound < origin + CUT})
    if inside and first_shift < origin + CUT:
        return Timeline()
    # Each bound in the skipped period is mapped to a separate second, so that messages can still quote it.
    inside = inside[-MOST_BOUNDS_IN_CUT:]
    seconds = range(CUT - len(inside), CUT)
    return Timeline((0, *seconds, CUT), (0, *inside, origin + CUT))


def on_timeline(problem: Problem, timeline: Timeline) -> Problem:
    def moved(window: Window) -> Window:
        opens, closes = map(timeline.internal, window)
        if opens > MAX_LARGE_AMOUNT:
            cause = f"a window opens at {window[0]:.0f}, over {MAX_LARGE_AMOUNT:,} seconds after the first times"
            raise InputError(f"{problem.source}: {cause}")
        return opens, closes if math.isinf(closes) else min(closes, MAX_LARGE_AMOUNT)

    vehicles = []
    for vehicle in problem.vehicles:
        rest = vehicle.rest
        rest = replace(rest, window=moved(rest.window)) if rest and rest.window else rest
        vehicles.append(replace(vehicle, shift=moved(vehicle.shift), rest=rest))
    visits = tuple(replace(visit, windows=tuple(map(moved, visit.windows))) for visit in problem.visits)
    return replace(problem, vehicles=tuple(vehicles), visits=visits)


def has_time_rules(problem: Problem) -> bool:
    """Whether VROOM would solve it as a problem with time windows, whose costs it rounds in another way."""
    has_windows = any(opens > 0 or closes < LARGEST_AMOUNT for opens, closes in _all_windows(problem))
    return has_windows or any(vehicle.rest for vehicle in problem.vehicles)


def _all_windows(problem: Problem) -> list[Window]:
    windows = [vehicle.shift for vehicle in problem.vehicles]
    windows += [vehicle.rest.window for vehicle in problem.vehicles if vehicle.rest and vehicle.rest.window]
    return windows + [window for visit in problem.visits for window in visit.windows]
