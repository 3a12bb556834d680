"""The setting `now`, as minutes from the problem's zero."""

import logging
import math
from collections.abc import Collection
from contextlib import suppress

from equiroute.conf.errors import InputError, shown
from equiroute.problems.model.clock import DAY, day_of, exact_time
from equiroute.problems.model.problem import ANY_TIME, Problem
from equiroute.problems.sheets import cells, times

LONGEST_NOTICE = 12 * 60  # minutes; a time that is earlier than this before the first shift means the next night

log = logging.getLogger("equiroute")


def parse_now(problem: Problem, text: str, earlier_now: float | None = None, sick: Collection[str] = ()) -> float:
    """`earlier_now` is the `now` of the earlier plan."""
    if problem.request:
        return problem.timeline.internal(_seconds(text))
    try:
        if problem.clock is None and ":" not in text:
            return cells.number(text, ".")
        moment = times.moment(text)
    except cells.CellError as error:
        raise InputError(f"setting now: {error}") from None
    if moment.day is not None:
        if (first := day_of(problem.clock)) is None or moment.day < first:
            raise InputError(f"setting now: the day {f'begins on {first}' if first else 'has no date'}")
        return moment.minutes + (moment.day - first).days * DAY
    if moment.is_settled or problem.clock is None:
        return moment.minutes
    return _choose_day(problem, moment.minutes, earlier_now or 0, sick)


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < 2**32:
            return float(text)
    raise InputError(
        f"setting now: a VROOM request counts in seconds, so expected a number of those, found {shown(text)}"
    )


def _choose_day(problem: Problem, minutes: float, earlier_now: float, sick: Collection[str]) -> float:
    """Choose the day of a time without a date. It can mean the coming night only if a shift runs past midnight."""
    shifts = [vehicle.shift for vehicle in problem.vehicles if vehicle.shift != ANY_TIME]
    due = {int(opens // DAY) for visit in problem.visits for opens, closes in visit.windows if opens or closes < DAY}
    if len(days := _working_days(shifts, due)) > 1:
        raise _ambiguous(problem, minutes, days)
    day = min(days, default=0)
    today, tonight = minutes + day * DAY, minutes + (day + 1) * DAY
    if not shifts or tonight > max(closes for _, closes in shifts):
        return today
    if today < earlier_now:
        return tonight
    notice = min(opens for opens, _ in shifts) - today
    # A wrong guess would leave visits with sick staff, so it must agree with the other settings.
    is_off_tonight = any(problem.vehicle_by_id[name].shift[1] < tonight for name in sick)
    has_two_dates = day_of(problem.clock) is not None and {day, day + 1} <= due
    if (notice <= LONGEST_NOTICE and has_two_dates) or (notice > 0 and is_off_tonight):
        raise _ambiguous(problem, minutes, [day, day + 1])
    taken, other = (day + 1, day) if notice > 0 else (day, day + 1)
    log.warning(
        "now=%s is taken as %s; for the day %s, write now=%s.",
        exact_time(minutes),
        _written(problem, minutes, taken),
        "before" if other < taken else "after",
        _written(problem, minutes, other),
    )
    return minutes + taken * DAY


def _working_days(shifts: list[tuple[float, float]], due: set[int]) -> list[int]:
    """The days on which work begins. The morning at the end of a night shift is not one of them."""
    days = {int(opens // DAY) for opens, _ in shifts}
    nights = {int(closes // DAY) for opens, closes in shifts if closes - opens <= DAY}
    for opens, closes in shifts:
        if math.isfinite(closes) and closes - opens > DAY:
            days.add(int(closes // DAY))
    return sorted(days | (due - nights))


def _ambiguous(problem: Problem, minutes: float, days: list[int]) -> InputError:
    first, last = (_written(problem, minutes, day) for day in (days[0], days[-1]))
    return InputError(
        f"setting now: {shown(problem.name)} spans several days, so say on which one {exact_time(minutes)} is meant, "
        f"as in now={first} or now={last}"
    )


def _written(problem: Problem, minutes: float, day: int) -> str:
    """The time as the user would write it, in a form that needs no quotes in a shell."""
    date = day_of(problem.clock, day * DAY)
    return f"{date}T{exact_time(minutes)}" if date else f"{exact_time(minutes)}+{day}"
