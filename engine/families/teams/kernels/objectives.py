"""The measures of a plan over several days: its score, its levels, and the best plan. Calendars and teams share it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.front import COVERED, Front, admit, no_front
from equiroute.operators.jit import Record, Records, inlined, kernel, new_record, record_type
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.problems.model.measures import OVER_DAYS

TTT, DISTANCE, DURATION, COST, LOST_PRIZES, ROUTES, DELAY, PAY, WASTE = range(9)
VEHICLES, TTW, STW, LMW, NAC = MAXIMA = range(9, len(OVER_DAYS))  # each is the largest load of a day, person or client
NUM_SUMS, NUM_TERMS = len(OVER_DAYS) - len(MAXIMA), len(OVER_DAYS)

TALLY = record_type(
    sums=(np.int64, NUM_SUMS),
    shortfall=np.int64,  # required visits that are out
    absence=np.int64,  # the same, each weighted by how long it has been out
)
AIM = record_type(
    pull=(np.float64, NUM_TERMS),  # on a sum, or on the total excess of a maximum's loads over their targets
    price=(np.float64, NUM_TERMS),  # the same when an insertion is chosen, with what the levels add
    num_loads=(np.int64, NUM_TERMS),  # 0 for a maximum that no level needs
    has_maxima=np.bool_,
    num_levels=np.int64,
    num_scored=np.int64,  # the levels whose own values count in the score
    absence_price=np.float64,
    counts_absences=np.bool_,
    keeps_rules=np.bool_,  # a visit that would break one stays out instead
    prices_are_exact=np.bool_,  # an insertion adds its price to the score, so the threshold can bound it
)
LEVEL = record_type(  # by priority, the shortfall first
    term=np.int64,  # NONE for a weighted sum
    rank=np.int64,  # of LMW
    factor=(np.float64, NUM_TERMS),  # of a weighted sum
    cap=np.int64,  # values up to this tie
    best=np.int64,  # the remembered plan's value
    pull=np.float64,  # on its value
    hold=np.int64,
    weight=np.float64,  # on its value beyond `hold`
)


class ObjectiveState(NamedTuple):
    tally: Record
    aim: Record
    levels: Records
    loads: NDArray[np.int64]  # [term, day, person or client]; LMW's are workloads
    targets: NDArray[np.int64]
    best_loads: NDArray[np.int64]
    shares: NDArray[np.float64]  # by person: what a tick of work is in LMW's integers
    front: Front  # its axes are levels
    best: NDArray[np.int64]  # the remembered plan, as a code


def new_card(num_loads: dict[int, int], shares: NDArray[np.float64], code_shape: tuple[int, int]) -> ObjectiveState:
    """`num_loads` is for the maxima that are needed."""
    aim, shape = new_record(AIM), (NUM_TERMS, max([1, *num_loads.values()]))
    aim["num_loads"][list(num_loads)], aim["has_maxima"] = list(num_loads.values()), bool(num_loads)
    # A measure can be a level three times: under a limit, under a tolerance, and as it is.
    levels = np.zeros(3 * (2 * NUM_TERMS + num_loads.get(LMW, 0)), LEVEL)
    loads = np.zeros(shape, np.int64), np.full(shape, NEVER, np.int64), np.zeros(shape, np.int64)
    return ObjectiveState(
        new_record(TALLY), aim, levels, *loads, shares.copy(), no_front(), np.full(code_shape, NONE, np.int64)
    )


@inlined
def is_tracked(card: ObjectiveState, term: int) -> bool:
    return card.aim.num_loads[term] > 0


@inlined
def load_price(card: ObjectiveState, term: int, holder: int, added: int) -> float:
    """Of adding to the load of a day, person or client."""
    if card.aim.price[term] == 0:
        return 0.0
    over = card.loads[term, holder] - card.targets[term, holder]
    return card.aim.price[term] * (max(0, over + added) - max(0, over))


@inlined
def work_price(card: ObjectiveState, person: int, service: int, travel: int) -> float:
    price = load_price(card, TTW, person, service + travel) + load_price(card, LMW, person, service + travel)
    return price + load_price(card, STW, person, service)


@inlined
def add_work(card: ObjectiveState, person: int, service: int, travel: int) -> None:
    for term in (TTW, STW, LMW):
        if is_tracked(card, term):
            card.loads[term, person] += service + travel * (term != STW)


@kernel
def clear_route_loads(card: ObjectiveState) -> None:
    for term in (VEHICLES, TTW, STW, LMW):
        for holder in range(card.aim.num_loads[term]):
            card.loads[term, holder] = 0


@kernel
def _ranked_share(card: ObjectiveState, rank: int) -> int:
    """The largest has rank 0."""
    ceiling, passed = NEVER, 0
    while True:
        largest, count = 0, 0
        for person in range(card.aim.num_loads[LMW]):
            share = int(card.loads[LMW, person] * card.shares[person] + 0.5)
            if largest <= share < ceiling:
                largest, count = share, 1 + count * (share == largest)
        ceiling, passed = largest, passed + count
        if passed > rank or count == 0:
            return largest


@kernel
def _term_value(card: ObjectiveState, term: int, rank: int) -> int:
    if term < NUM_SUMS:
        return card.tally.sums[term]
    if term == LMW:
        return _ranked_share(card, rank)
    largest = 0
    for holder in range(card.aim.num_loads[term]):
        largest = max(largest, card.loads[term, holder])
    return largest


@kernel
def level_value(card: ObjectiveState, level: int) -> int:
    row, value = card.levels[level], 0.5
    if level == 0:
        return card.tally.shortfall
    if row.term != NONE:
        return _term_value(card, row.term, row.rank)
    for term in range(NUM_TERMS):
        value += row.factor[term] * _term_value(card, term, 0) if row.factor[term] > 0 else 0.0
    return int(min(value, NEVER // 2))


@kernel
def card_score(card: ObjectiveState) -> float:
    aim = card.aim
    score = aim.absence_price * card.tally.absence
    for term in range(NUM_SUMS):
        score += aim.pull[term] * card.tally.sums[term]
    for term in range(NUM_SUMS, NUM_TERMS if aim.has_maxima else 0):
        for holder in range(aim.num_loads[term] if aim.pull[term] > 0 else 0):
            score += aim.pull[term] * max(0, card.loads[term, holder] - card.targets[term, holder])
    for level in range(1, aim.num_scored):
        row = card.levels[level]
        if row.pull + row.weight > 0:
            value = level_value(card, level)
            score += row.pull * value + row.weight * max(0, value - row.hold)
    return score


@kernel
def takes_lead(card: ObjectiveState) -> bool:
    """Whether the plan beats the remembered one. If so, its values are noted, and the caller must write its code."""
    level = 0
    while level < card.aim.num_levels:
        row = card.levels[level]
        value, best = max(level_value(card, level), row.cap), max(row.best, row.cap)
        if value > best:
            return False
        if value < best:
            break
        level += 1
    if level == card.aim.num_levels:
        return False
    for level in range(card.aim.num_levels):
        card.levels[level].best = level_value(card, level)
    for term in range(NUM_SUMS, NUM_TERMS):
        for holder in range(card.aim.num_loads[term]):
            card.best_loads[term, holder] = card.loads[term, holder]
    return True


@kernel
def row_in_front(card: ObjectiveState) -> int:
    """The row of the front's codes to which the caller must write the plan, or COVERED."""
    front = card.front
    if len(front.axes) == 0:
        return COVERED
    for level in range(len(front.gate)):
        if level_value(card, level) > front.gate[level]:
            return COVERED
    for axis in range(len(front.axes)):
        front.candidate[axis] = level_value(card, front.axes[axis])
    return admit(front)
