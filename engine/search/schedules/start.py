"""Before the objectives get their turn: a good start, and a plan that serves every visit."""

from equiroute.conf import settings
from equiroute.engine.search.budget import BudgetClock
from equiroute.engine.search.protocols import Family, Solution
from equiroute.engine.search.schedules.round import Round

# The most of a budget that each phase may take.
CONSTRUCTION_SHARE = 0.025  # the thesis gives it 3 s of 120
NEW_PLAN_SHARE = 0.25  # of the time that is left, for one construction
RESCUE_SHARE = 0.6
RESCUE_ITERATIONS_PER_ELEMENT = 200


def may_construct(schedule: settings.Schedule, meter: BudgetClock) -> bool:
    """Repeated random construction (Bonomi 2024, section 5.5.1). Each counts as an iteration."""
    share = CONSTRUCTION_SHARE if meter.repeatable else min(CONSTRUCTION_SHARE, schedule.start_seconds / meter.seconds)
    return schedule.start_seconds > 0 and meter.progress() < share


def has_time_to_construct(seconds: float, meter: BudgetClock) -> bool:
    """A construction is one call of a kernel, which cannot look at the clock."""
    return meter.repeatable or seconds <= NEW_PLAN_SHARE * max(0, meter.seconds_left())


def rescue_round(family: Family, best: Solution, attempt: int) -> Round:
    """Rounds that aim at the shortfall alone, longer each time, from the best plan and from new ones in turn."""
    iterations = int(RESCUE_ITERATIONS_PER_ELEMENT * family.size * 1.5 ** min(attempt, 40))
    return Round(0, None if attempt % 2 else best, iterations, until=RESCUE_SHARE, rescues=True)
