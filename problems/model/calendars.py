"""Which sets of days a calendar allows."""

from collections.abc import Collection

from equiroute.problems.model.days import Calendar

Slots = tuple[tuple[int, int], ...]  # the first and the last day for each visit in turn


def options_of(calendar: Calendar, days: int) -> list[Slots]:
    """Empty for a variable calendar. Gaps and `first_by` apply on top."""
    if calendar.is_variable:
        return []
    if not calendar.patterns:
        times = calendar.times or 1
        return [tuple((1 + turn, days - times + 1 + turn) for turn in range(times))]
    leeway = calendar.leeway
    return [tuple((max(1, day - leeway), min(days, day + leeway)) for day in pattern) for pattern in calendar.patterns]


def last_first_day(calendar: Calendar, days: int) -> int:
    usual = calendar.max_gap if calendar.is_variable else None
    return min(days, calendar.first_by or usual or days)


def can_be_kept(calendar: Calendar, days: int, open_days: Collection[int]) -> bool:
    """With visits on none but the open days."""
    gaps, first_by = range(calendar.min_gap, (calendar.max_gap or days) + 1), last_first_day(calendar, days)
    if calendar.is_variable:
        reached = set[int]()
        for day in sorted(open_days):
            if day <= first_by or any(day - gap in reached for gap in gaps):
                reached.add(day)
        return max(reached, default=-gaps.stop) + gaps.stop - 1 > days
    return any(_fits(slots, gaps, first_by, open_days) for slots in options_of(calendar, days))


def _fits(slots: Slots, gaps: range, first_by: int, open_days: Collection[int]) -> bool:
    reached = [day for day in range(slots[0][0], min(slots[0][1], first_by) + 1) if day in open_days]
    for first, last in slots[1:]:
        free = (day for day in range(first, last + 1) if day in open_days)
        reached = [day for day in free if any(day - before in gaps for before in reached)]
    return bool(reached)
