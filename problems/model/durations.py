"""The setting `duration_factor`. A problem remembers the factor that it has had, so that none is applied twice."""

import math
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import NamedTuple

from equiroute.conf.errors import InputError, shown
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.model.contradictions import contradiction
from equiroute.problems.model.problem import Problem

MAX_FACTOR = 1_000
DECIMALS = 6  # of the finest tick


class Scaling(NamedTuple):
    factor: float = 1  # that the durations have had
    rounds_down: bool = False  # to whole units, in floating point: 45 x 1.4 is 62


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Scaled(Problem):
    scaling: Scaling


def scaling_of(problem: Problem) -> Scaling:
    return problem.scaling if isinstance(problem, _Scaled) else Scaling()


def with_scaling(problem: Problem, scaling: Scaling) -> Problem:
    """Only notes it; the durations stay."""
    if scaling == scaling_of(problem):
        return problem
    return _Scaled(**{spec.name: getattr(problem, spec.name) for spec in fields(Problem)}, scaling=scaling)


def require_factor(factor: object, where: str) -> float:
    if isinstance(factor, bool) or not isinstance(factor, Real) or not 0 < float(factor) <= MAX_FACTOR:
        raise InputError(f"{where}: expected a number above 0 and up to {MAX_FACTOR:,}, found {shown(factor)}")
    return float(factor)


def scaled(problem: Problem, factor: float) -> Problem:
    """With `factor` times the file's durations. The default, 1, leaves any problem as it is."""
    had, rounds_down = scaling_of(problem)
    if factor in (1, had):
        return problem
    where = f"setting duration_factor: {problem.source or problem.name}"
    if had != 1:
        raise InputError(f"{where}: it was read with a factor of {had:g}; read it again for one of {factor:g}")
    visits = []
    for visit in problem.visits:
        duration = visit.duration * factor
        if duration > MAX_NUMBER:
            raise InputError(f"{where}: {shown(visit.id)} would take {duration:,.0f}, over the limit of {MAX_NUMBER:,}")
        visits.append(replace(visit, duration=math.floor(duration) if rounds_down else round(duration, DECIMALS)))
    problem = replace(problem, visits=tuple(visits))
    if found := contradiction(problem):
        raise InputError(f"{where}: with a factor of {factor:g}, {found.cause}")
    return with_scaling(problem, Scaling(factor, rounds_down))
