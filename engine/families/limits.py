"""The user's limits and tolerances in a family's integers."""

from collections.abc import Mapping
from dataclasses import replace

from equiroute.engine.search.objectives import Objectives
from equiroute.engine.search.ordering import Cap, Tolerance
from equiroute.operators.routing.tables.ticks import ticks_down

Limits = Mapping[str, float]  # by measure, in the user's units
Allowances = Mapping[str, tuple[float, float]]  # by objective: a tolerance as a share, and an amount in those units


def with_limits(objectives: Objectives, limits: Limits, tolerances: Allowances) -> Objectives:
    units, zeros = objectives.units, objectives.zeros
    return replace(
        objectives,
        limits=tuple(
            Cap(name, int(ticks_down(most - zeros.get(name, 0), units[name]))) for name, most in limits.items()
        ),
        tolerances={
            name: Tolerance(share, int(ticks_down(amount, units[name])), zeros.get(name, 0) * units[name])
            for name, (share, amount) in tolerances.items()
        },
    )
