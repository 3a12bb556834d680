"""Whether people cover a task's profiles, and the cheapest people who do.

The sets of people that can be matched to profiles are a matroid, so taking the cheapest who helps is as good as the
Hungarian method.
"""

from equiroute.engine.families.teams.kernels.state import TeamState, day_of, size_needed, vehicle_of
from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing.tables import NONE


@inlined
def _begin(state: TeamState, task: int) -> None:
    for profiles in range(1 << size_needed(state, task)):
        state.coverable[profiles] = profiles == 0


@inlined
def _count(bits: int) -> int:
    count = 0
    while bits:
        bits, count = bits & (bits - 1), count + 1
    return count


@kernel
def _extend_matching(state: TeamState, task: int, person: int, matched: int) -> bool:
    """If one more profile than so many can be covered with the person."""
    roles, size, helps = state.tables.roles[state.tables.tasks[task].need, person], size_needed(state, task), False
    for profiles in range(1 << size):
        helps |= state.coverable[profiles] and roles & ~profiles != 0 and _count(profiles) == matched
    for profiles in range((1 << size) - 1 if helps else -1, -1, -1):
        for role in range(size if state.coverable[profiles] else 0):
            state.coverable[profiles | (roles & 1 << role)] = True
    return helps


@kernel
def num_covered(state: TeamState, task: int, tour: Record, without: int) -> int:
    """Of its profiles, by the team without the person in that seat."""
    matched = 0
    _begin(state, task)
    for seat in range(tour.team_size):
        matched += seat != without and _extend_matching(state, task, tour.team[seat], matched)
    return matched


@inlined
def covers(state: TeamState, task: int, tour: Record, without: int) -> bool:
    return num_covered(state, task, tour, without) == size_needed(state, task)


@inlined
def is_available(state: TeamState, route: int, person: int) -> bool:
    day = day_of(state, route)
    return state.tables.duties[day, person].closes != NONE and state.route_of[day, person] in (NONE, route)


@kernel
def can_ride(state: TeamState, route: int, tour: Record) -> bool:
    vehicle, has_driver, may_all = vehicle_of(state, route), False, True
    for seat in range(tour.team_size):
        has_driver |= state.tables.fits[vehicle, tour.team[seat]].drives
        may_all &= state.tables.fits[vehicle, tour.team[seat]].may_join or tour.team_size == 1
    return has_driver and may_all and tour.team_size <= state.tables.vans[vehicle].seats


@inlined
def _is_free(state: TeamState, route: int, tour: Record, person: int) -> bool:
    is_free = is_available(state, route, person)
    for seat in range(tour.team_size):
        is_free &= tour.team[seat] != person
    return is_free


@kernel
def complete_team(state: TeamState, route: int, tour: Record, task: int) -> bool:
    """Add the cheapest free people with whom it covers the task, and then a driver if it lacks one."""
    tables, vehicle, size = state.tables, vehicle_of(state, route), size_needed(state, task)
    matched, seats = num_covered(state, task, tour, NONE), tables.vans[vehicle].seats
    for wants_driver in (False, True):
        for rank in range(len(tables.by_wage)):
            person = tables.by_wage[rank]
            fit, is_alone = tables.fits[vehicle, person], tour.team_size == 0 and size == 1
            if tour.team_size == seats or (can_ride(state, route, tour) if wants_driver else matched == size):
                break
            may_come = (fit.may_join or is_alone) and _is_free(state, route, tour, person)
            if may_come and (fit.drives if wants_driver else _extend_matching(state, task, person, matched)):
                tour.team[tour.team_size] = person
                tour.team_size = tour.team_size + 1
                matched = matched + (not wants_driver)
    return matched == size and can_ride(state, route, tour)
