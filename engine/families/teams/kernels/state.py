"""Everything that one search over teams changes, allocated once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.settings import TEAM_METHODS
from equiroute.engine.families.teams.kernels.objectives import NUM_SUMS, ObjectiveState
from equiroute.engine.families.teams.kernels.tables import TeamTables
from equiroute.operators.jit import Record, Records, inlined, new_record, record_type
from equiroute.operators.rng import Rng, new_rng
from equiroute.operators.routing.state import CHAINING, POOLED, SLOT
from equiroute.operators.routing.tables import NONE
from equiroute.operators.subset import Subset, new_subset
from equiroute.problems.model.problem import MAX_PEOPLE

MATRIX, NO_WASTE, CONSTRUCTIVE = range(len(TEAM_METHODS))
MOST_STOPS = 200  # of a route

TOUR = record_type(  # a route with its team; an idle one is all 0
    size=np.int64,
    team_size=np.int64,
    team=(np.int64, MAX_PEOPLE),
    sums=(np.int64, NUM_SUMS),  # its share of each
    service=np.int64,
    departure=np.int64,
    break_after=np.int64,  # so many stops; 0 without a break
)
GAP = record_type(position=np.int64, first=np.int64, last=np.int64, between=np.int64)  # see `insertion.list_gaps`
WORK = record_type(
    method=np.int64,
    most_days=np.int64,  # that an insertion looks at, from the first that takes it
    blink_rate=np.float64,
    usual_blink_rate=np.float64,
    max_string=np.int64,
    is_thorough=np.bool_,  # no route is passed over for an estimate
    is_broken=np.bool_,  # a removal has left a route without a schedule
    num_pooled=np.int64,
    num_gaps=np.int64,
    price=np.float64,  # this and the next two are of the best insertion so far
    route=np.int64,
    position=np.int64,
)
TRIAL, CHOSEN = range(2)  # the rows of the drafts


class Tours(NamedTuple):
    tours: Records
    stops: NDArray[np.int64]  # [route, position]
    slots: Records  # by task


class TeamState(NamedTuple):
    tables: TeamTables
    candidate: Tours
    accepted: Tours  # the last accepted solution, to undo from
    objectives: ObjectiveState
    work: Record
    chaining: Record
    route_of: NDArray[np.int64]  # [day, person], or NONE
    absences: NDArray[np.int64]  # by task
    is_out: NDArray[np.bool_]  # by task, as the totals count it
    is_pending: NDArray[np.bool_]  # by task: pooled, and not yet tried
    touched: Subset
    pooled: Subset
    pool: Records  # the same, for the repair to order
    drafts: Records
    sequence: NDArray[np.int64]  # the tasks of the route on trial
    starts: NDArray[np.int64]  # by position, of the route that was last timed; then that of its break
    gaps: Records
    candidates: NDArray[np.int64]  # a set of teams
    coverable: NDArray[np.bool_]  # by set of profiles
    seen_kinds: Subset
    rng: Rng


def new_team_state(tables: TeamTables, objectives: ObjectiveState, seed: int) -> TeamState:
    """With every task out."""
    size, num_routes, room = len(tables.tasks), len(tables.shifts), room_for_stops(tables) + 1

    def tours() -> Tours:
        slots = np.array([(NONE, NONE)] * size, SLOT)
        return Tours(np.zeros(num_routes, TOUR), np.zeros((num_routes, room), np.int64), slots)

    work = new_record(WORK)
    work["most_days"], work["method"] = tables.days, MATRIX if len(tables.matrix.teams) else CONSTRUCTIVE
    return TeamState(
        tables=tables,
        candidate=tours(),
        accepted=tours(),
        objectives=objectives,
        work=work,
        chaining=new_record(CHAINING),
        route_of=np.full(tables.duties.shape, NONE, np.int64),
        absences=np.ones(size, np.int64),
        is_out=np.zeros(size, np.bool_),
        is_pending=np.zeros(size, np.bool_),
        touched=new_subset(num_routes),
        pooled=new_subset(size),
        pool=np.zeros(size, POOLED),
        drafts=np.zeros(2, TOUR),
        sequence=np.zeros(room, np.int64),
        starts=np.zeros(room + 1, np.int64),
        gaps=np.zeros(room, GAP),
        candidates=np.zeros(tables.matrix.covering.shape[1], np.int64),
        coverable=np.zeros(2**MAX_PEOPLE, np.bool_),
        seen_kinds=new_subset(len(tables.vans)),
        rng=new_rng(seed),
    )


def room_for_stops(tables: TeamTables) -> int:
    durations = np.sort(tables.routing.visits["duration"]).cumsum()
    return min(MOST_STOPS, int(durations.searchsorted(tables.people["longest"].max(initial=0), "right")))


@inlined
def day_of(state: TeamState, route: int) -> int:
    return route // len(state.tables.vans)


@inlined
def vehicle_of(state: TeamState, route: int) -> int:
    return route % len(state.tables.vans)


@inlined
def place_of(state: TeamState, task: int) -> int:
    return state.tables.routing.visits[task].place + 0


@inlined
def size_needed(state: TeamState, task: int) -> int:
    return state.tables.num_profiles[state.tables.tasks[task].need]
