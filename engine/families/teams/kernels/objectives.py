"""The measures of a solution with teams: its score, its value on each level, and the best solution."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.front import COVERED, Front, admit, no_front
from equiroute.operators.jit import Record, Records, inlined, kernel, new_record, record_type
from equiroute.operators.routing.tables import NEVER, NONE

SUMS = ("ttt", "distance", "duration", "cost", "lost_prizes", "routes", "delay", "pay", "waste")
TERMS = (*SUMS, "vehicles", "ttw", "stw", "lmw")
NUM_SUMS, NUM_TERMS = len(SUMS), len(TERMS)
TTT, DISTANCE, DURATION, COST, LOST_PRIZES, ROUTES, DELAY, PAY, WASTE = range(NUM_SUMS)
VEHICLES, TTW, STW, LMW = MAXIMA = range(NUM_SUMS, NUM_TERMS)  # each is the largest load of a day or a person

TOTALS = record_type(
    sums=(np.int64, NUM_SUMS),
    shortfall=np.int64,  # required visits that are out
    absence=np.int64,  # the same, each weighted by how long it has been out
)
STEERING = record_type(
    pull=(np.float64, NUM_TERMS),  # on a sum, or on the total excess of a maximum's loads over their targets
    price=(np.float64, NUM_TERMS),  # the same when an insertion is chosen, with what the levels add
    num_loads=(np.int64, NUM_TERMS),  # 0 for a maximum that no level needs
    has_maxima=np.bool_,
    num_levels=np.int64,
    num_scored=np.int64,  # the levels whose values themselves count in the score
    absence_price=np.float64,
    counts_absences=np.bool_,
    prices_are_exact=np.bool_,  # an insertion adds its price to the score, so the threshold can bound it
)
LEVEL = record_type(  # by priority, the shortfall first
    term=np.int64,  # NONE for a weighted sum
    rank=np.int64,  # of LMW
    factor=(np.float64, NUM_TERMS),  # of a weighted sum
    cap=np.int64,  # values up to this tie
    best=np.int64,  # the best solution's value
    pull=np.float64,  # on its value
    hold=np.int64,
    weight=np.float64,  # on its value beyond `hold`
)


class ObjectiveState(NamedTuple):
    totals: Record
    steering: Record
    levels: Records
    loads: NDArray[np.int64]  # [term, day or person]; LMW's are workloads
    targets: NDArray[np.int64]
    best_loads: NDArray[np.int64]
    shares: NDArray[np.float64]  # by person: what a tick of work is in LMW's integers
    front: Front  # its axes are levels
    best: NDArray[np.int64]  # the best solution, as a code


def new_objectives(
    num_loads: dict[int, int], shares: NDArray[np.float64], code_shape: tuple[int, int]
) -> ObjectiveState:
    """`num_loads` is for the maxima that are needed."""
    steering, shape = new_record(STEERING), (NUM_TERMS, max([1, *num_loads.values()]))
    steering["num_loads"][list(num_loads)], steering["has_maxima"] = list(num_loads.values()), bool(num_loads)
    # A measure can be a level three times: under a limit, under a tolerance, and as it is.
    levels = np.zeros(3 * (2 * NUM_TERMS + num_loads.get(LMW, 0)), LEVEL)
    loads = np.zeros(shape, np.int64), np.full(shape, NEVER, np.int64), np.zeros(shape, np.int64)
    return ObjectiveState(
        new_record(TOTALS), steering, levels, *loads, shares.copy(), no_front(), np.full(code_shape, NONE, np.int64)
    )


@inlined
def is_tracked(objectives: ObjectiveState, term: int) -> bool:
    return objectives.steering.num_loads[term] > 0


@inlined
def load_price(objectives: ObjectiveState, term: int, owner: int, added: int) -> float:
    """Of adding to the load of a day or person."""
    if objectives.steering.price[term] == 0:
        return 0.0
    over = objectives.loads[term, owner] - objectives.targets[term, owner]
    return objectives.steering.price[term] * (max(0, over + added) - max(0, over))


@inlined
def work_price(objectives: ObjectiveState, person: int, service: int, travel: int) -> float:
    price = load_price(objectives, TTW, person, service + travel) + load_price(
        objectives, LMW, person, service + travel
    )
    return price + load_price(objectives, STW, person, service)


@inlined
def add_work(objectives: ObjectiveState, person: int, service: int, travel: int) -> None:
    for term in (TTW, STW, LMW):
        if is_tracked(objectives, term):
            objectives.loads[term, person] += service + travel * (term != STW)


@kernel
def _ranked_share(objectives: ObjectiveState, rank: int) -> int:
    """The largest has rank 0."""
    ceiling, passed = NEVER, 0
    while True:
        largest, count = 0, 0
        for person in range(objectives.steering.num_loads[LMW]):
            share = int(objectives.loads[LMW, person] * objectives.shares[person] + 0.5)
            if largest <= share < ceiling:
                largest, count = share, 1 + count * (share == largest)
        ceiling, passed = largest, passed + count
        if passed > rank or count == 0:
            return largest


@kernel
def _term_value(objectives: ObjectiveState, term: int, rank: int) -> int:
    if term < NUM_SUMS:
        return objectives.totals.sums[term]
    if term == LMW:
        return _ranked_share(objectives, rank)
    largest = 0
    for owner in range(objectives.steering.num_loads[term]):
        largest = max(largest, objectives.loads[term, owner])
    return largest


@kernel
def level_value(objectives: ObjectiveState, level: int) -> int:
    row, value = objectives.levels[level], 0.5
    if level == 0:
        return objectives.totals.shortfall
    if row.term != NONE:
        return _term_value(objectives, row.term, row.rank)
    for term in range(NUM_TERMS):
        value += row.factor[term] * _term_value(objectives, term, 0) if row.factor[term] > 0 else 0.0
    return int(min(value, NEVER // 2))


@kernel
def smooth_score(objectives: ObjectiveState) -> float:
    steering = objectives.steering
    score = steering.absence_price * objectives.totals.absence
    for term in range(NUM_SUMS):
        score += steering.pull[term] * objectives.totals.sums[term]
    for term in range(NUM_SUMS, NUM_TERMS if steering.has_maxima else 0):
        for owner in range(steering.num_loads[term] if steering.pull[term] > 0 else 0):
            score += steering.pull[term] * max(0, objectives.loads[term, owner] - objectives.targets[term, owner])
    for level in range(1, steering.num_scored):
        row = objectives.levels[level]
        if row.pull + row.weight > 0:
            value = level_value(objectives, level)
            score += row.pull * value + row.weight * max(0, value - row.hold)
    return score


@kernel
def beats_best(objectives: ObjectiveState) -> bool:
    """Whether the solution beats the best one. If so, its values are noted, and the caller must write its code."""
    level = 0
    while level < objectives.steering.num_levels:
        row = objectives.levels[level]
        value, best = max(level_value(objectives, level), row.cap), max(row.best, row.cap)
        if value > best:
            return False
        if value < best:
            break
        level += 1
    if level == objectives.steering.num_levels:
        return False
    for level in range(objectives.steering.num_levels):
        objectives.levels[level].best = level_value(objectives, level)
    for term in range(NUM_SUMS, NUM_TERMS):
        for owner in range(objectives.steering.num_loads[term]):
            objectives.best_loads[term, owner] = objectives.loads[term, owner]
    return True


@kernel
def row_in_front(objectives: ObjectiveState) -> int:
    """The row of the front's codes to which the caller must write the solution, or COVERED."""
    front = objectives.front
    if len(front.axes) == 0:
        return COVERED
    for level in range(len(front.gate)):
        if level_value(objectives, level) > front.gate[level]:
            return COVERED
    for axis in range(len(front.axes)):
        front.candidate[axis] = level_value(objectives, front.axes[axis])
    return admit(front)
