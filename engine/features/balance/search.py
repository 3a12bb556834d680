"""How a search over routes steers towards even workloads."""

import math
from collections.abc import Mapping

import numpy as np

from equiroute.engine.families.routing.prices import Aim
from equiroute.engine.features.balance import DISPERSION_STEPS
from equiroute.engine.features.balance.kernels import LMW, TLV, TTW, Balance, allocate
from equiroute.operators.chain import links_of
from equiroute.operators.routing.features import FeatureSearch, link_in
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, Tables, servable_required
from equiroute.operators.routing.terms import HOMEWARD, WHOLE_SHIFT
from equiroute.problems.model.problem import Problem

HELD_WEIGHT = 4  # on the quota of a rank that is held, against one that is being relieved


def _lower_bounds(problem: Problem, tables: Tables) -> dict[str, int]:
    """Somebody makes the longest visit, and somebody gives at least the mean service."""
    service = tables.visits["duration"][servable_required(tables)]
    busiest = max(int(service.max()), int(service.sum()) // len(problem.vehicles))
    return dict.fromkeys(("stw", "ttw", "tlv"), busiest)


def _typical_deltas(tables: Tables, defaults: Mapping[str, float]) -> dict[str, float]:
    """The dispersions of even workloads, after one has grown by a leg."""
    leg, count = defaults["ttt"], max(1, len(tables.hours))
    mean = (tables.visits["duration"].mean() + leg) * len(tables.visits) / (len(tables.first_route) - 1) / count
    deviation, share = leg / tables.scale / math.sqrt(count), leg / mean / math.sqrt(count)
    deltas = {"sdw": deviation, "mad": deviation, "gini": share / 2, "jain": share**2}
    return {name: max(1, DISPERSION_STEPS * delta) for name, delta in deltas.items()}


def _steer(state: State, aim: Aim) -> bool:
    if not any(isinstance(link, Balance) for link in links_of(state.features)):
        return False
    terms = [level.term for level in aim.levels]
    if TLV in terms and aim.may_break_rules:  # the way home does not delay the last visit
        aim.prices.pull[HOMEWARD] = -aim.travel_pull * (0.5 if TTW in terms else 0.9)
    balance = link_in(state.features, Balance)
    return balance.counts_shares and _set_quotas(balance, state.tables, aim)


def _set_quotas(balance: Balance, tables: Tables, aim: Aim) -> bool:
    """A person has the rank that they have in the best solution, and the quota of the last level up to that rank."""
    *held, improved = aim.levels
    quotas, order, hours = balance.quotas, balance.best_by_share, tables.hours / WHOLE_SHIFT
    before, is_improved = quotas.copy(), improved.term == LMW and aim.margin is not None
    quotas["work"], quotas["weight"] = NEVER, HELD_WEIGHT if is_improved else 1
    for level in held:
        if level.term == LMW:
            persons = order[level.rank :]
            quotas["work"][persons] = np.minimum(quotas["work"][persons], (level.value + 0.5) * hours[persons])
    if is_improved:
        persons = order[improved.rank :]
        quotas["work"][persons] = np.clip((improved.value - 0.5) * hours[persons] - (aim.margin or 0), 0, NEVER)
        quotas["weight"][persons] = 1
    return quotas.tobytes() != before.tobytes()


SEARCH = FeatureSearch(
    allocate=allocate, is_bundled=True, typical_deltas=_typical_deltas, lower_bounds=_lower_bounds, steer=_steer
)
