"""What `search=jungwirth` adds to the loop: regret construction with backtracking, and the penalties' prices."""

import random
from collections.abc import Sequence

import numpy as np

from equiroute.conf import settings
from equiroute.engine.families.routing.steering import steer_construction
from equiroute.engine.features.ties.regret import place_by_regret
from equiroute.operators.routing.load import load_solution
from equiroute.operators.routing.state import State, empty_code
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.terms import TTT, UNSERVED
from equiroute.operators.routing.timing.network.state import GAP, MOST_RANKS

# By kind of violation: a visit out, in longest legs; a minute late; a link ignored, in minutes.
COSTS = (3, 0.5, 50)
LAMBDAS = (10, 0.5, 5)
WIDEST_WITH_GRACE = 0.5  # of a window, as a share of the day
FEWEST_REMOVED, REMOVED_SHARE, MOST_REMOVED = 4, 0.4, 100
JUMP_RATES = {5: 0.1, 4: 0.2, 3: 0.3, 2: 0.6, 1: 1.0}  # by the insertion that is taken back
MOST_EFFORT = 400_000  # of one construction, in attempts times the squared number of visits


def guide(state: State, guidance: settings.Guidance, typical_deltas: Sequence[float]) -> None:
    tables, fields, penalties = state.tables, state.scheduler.guide, state.scheduler.penalties
    longest = max(tables.legs.distance.max(initial=0), 2 * tables.visits["remoteness"].max(), typical_deltas[TTT])
    fields["utility"] = np.multiply(COSTS, (longest, 1, tables.scale)) / typical_deltas[TTT]
    fields["price"] = fields["utility"] * LAMBDAS
    fields["period"], fields["num_raised"], fields["decay"] = guidance.period, guidance.raised, guidance.decay
    fields["most_removed"] = max(FEWEST_REMOVED, min(REMOVED_SHARE * len(penalties), MOST_REMOVED))
    fields["fewest_removed"], fields["is_on"], penalties["factor"] = FEWEST_REMOVED, True, 1
    day = min(tables.vehicles["closes"].max(), tables.horizon) - tables.vehicles["opens"].min()
    is_narrow = tables.visits["closes"] - tables.visits["opens"] <= WIDEST_WITH_GRACE * day
    penalties["grace"] = 0 if tables.has.rides else is_narrow * round(guidance.grace * tables.scale)


def construct_by_regret(state: State, guidance: settings.Guidance, typical_deltas: Sequence[float], seed: int) -> None:
    """While a visit finds no place, forbid one of the first insertions and begin again. The best is remembered."""
    rng, network, size = random.Random(seed), state.scheduler, len(state.tables.visits)
    first, rank, picks = rng.randrange(size), rng.randint(1, MOST_RANKS), np.zeros(max(JUMP_RATES), GAP)
    steer_construction(state, typical_deltas)
    state.levels["best"] = NEVER
    for attempt in range(1 + min(guidance.backtracks, MOST_EFFORT // size**2)):
        if attempt:
            depth = next(depth for depth, rate in JUMP_RATES.items() if rng.random() < rate)
            network.banned[attempt - 1], network.trial["num_banned"] = picks[depth - 1], attempt
        picks["choice"] = NONE
        load_solution(state, empty_code(state.tables))
        place_by_regret(state, first, rank, picks)
        if state.candidate.totals["excess"][UNSERVED] <= state.tables.num_impossible:
            return
