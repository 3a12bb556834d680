"""The steps of a run that differ between routing problems and the other families."""

import logging
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

from equiroute.conf.errors import InputError
from equiroute.conf.operator_names import INTRA_ROUTE, SHAKE, needs_ties, shakes, used_operators
from equiroute.conf.settings import Pareto, Search, Settings
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.kernels.custom import custom_in
from equiroute.experiments.run.finishing import finished
from equiroute.experiments.run.replanning import REPLANNING_KEYS, earlier_plan, replanned
from equiroute.problems.catalogue import AnyProblem, adapter
from equiroute.problems.kit.instance import Instance
from equiroute.problems.model.measures import (
    active_features,
    by_measure,
    default_objectives,
    measure_named,
    missing_data,
    plain_measures,
    scheduler_for,
)
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import MAX_MATRIX_PLACES, Problem
from equiroute.problems.model.routes import News
from equiroute.problems.replanning.commitments import searched

FRONT_OBJECTIVES = range(2, 5)
RIDES = "rides, breaks, latest departures or a crew"
TIES = "links, visits for several people, choices of places, rooms or clients seen one at a time"

log = logging.getLogger("equiroute")


def steps_for(problem: AnyProblem) -> "InstanceSteps | RoutingSteps":
    return RoutingSteps(problem) if isinstance(problem, Problem) else InstanceSteps(problem)


@dataclass(frozen=True)
class InstanceSteps:
    problem: Instance

    def replanned(self, settings: Settings, start: Plan | None) -> tuple[Instance, Settings]:
        """Apply `start`, `now` and the other settings for planning again. Only routing problems take them."""
        given = {key: value for key in REPLANNING_KEYS if (value := getattr(settings, key)) is not None}
        return adapter(self.problem).with_settings(given | ({"start": start} if start else {})), settings

    def with_default_objectives(self, settings: Settings) -> Settings:
        """Add any defaults that depend on more than the problem's measures."""
        return settings

    def check_searches(self, searches: Sequence[Search], default: Search, measures: Sequence[str] = ()) -> None:
        """Refuse search settings that do not suit the problem, or these objectives and limited measures."""
        for search in searches:
            differs = any(getattr(search, group) != getattr(default, group) for group in ("repair", "guidance", "days"))
            if differs or search.destroy.operators != default.destroy.operators:
                raise InputError(
                    f"setting search: its operators are for routing, and {self.problem.source or self.problem.name} is "
                    f"{self.problem.FORMAT}; weigh that family's own with moves.NAME=WEIGHT"
                )

    def kernel_set(self, measures: Sequence[str]) -> Hashable:
        """Equal for two problems if they use the same compiled kernels."""
        return self.problem.FORMAT

    def first_search(self, search: Search) -> Search | None:
        """The settings by which the driver constructs the first solution, if they matter."""
        return None

    def compile_construction(self, search: Search, seed: int) -> None:
        """Compile any construction that only the workers use."""

    def finished(self, plan: Plan, settings: Settings, is_over: Callable[[], bool]) -> Plan:
        """Improve the search's final plan by whatever the kernels cannot do."""
        return plan


@dataclass(frozen=True)
class RoutingSteps:
    """The same methods as `InstanceSteps`."""

    problem: Problem

    def replanned(self, settings: Settings, start: Plan | None) -> tuple[Problem, Settings]:
        problem, start = earlier_plan(self.problem, settings, start)
        problem = replanned(problem, settings, start)
        if start is not None and settings.objectives is None and not settings.limits:
            settings = replace(settings, limits=_earlier_limits(problem, start))
        return problem, settings

    def with_default_objectives(self, settings: Settings) -> Settings:
        """Those of the earlier plan, or else the file's. Once the day has begun or changed, `changes` comes first."""
        problem, earlier = self.problem, self.problem.earlier
        if settings.objectives is not None or not (problem.tolerance or earlier):
            return settings
        default, is_front = default_objectives(problem), isinstance(settings, Pareto)
        before = [name for name in earlier.objectives if name != "changes"] if earlier else []
        names = before if before and all(_has_measure(problem, name) for name in before) else list(default)
        tolerance = dict(problem.tolerance) if tuple(names) == default and not is_front else {}
        has_news = earlier and earlier.routes and (earlier.now is not None or earlier.news != News())
        if has_news and "changes" not in names and not problem.days:
            names = ["changes", *names][: FRONT_OBJECTIVES[-1] if is_front else None]
        tolerance |= by_measure(problem, settings.tolerance, "setting tolerance")
        return replace(settings, objectives=names, tolerance=tolerance)

    def check_searches(self, searches: Sequence[Search], default: Search, measures: Sequence[str] = ()) -> None:
        ignores_prizes = measures and {"cost", "lost_prizes"}.isdisjoint(plain_measures(measures))
        if ignores_prizes and _has_measure(self.problem, "lost_prizes"):
            log.warning("No objective counts prizes, so optional visits will be left out; add cost or lost_prizes.")
        for search in searches:
            require_kernels(self.problem, search, measures)

    def kernel_set(self, measures: Sequence[str]) -> Hashable:
        features = tuple(feature.name for feature in active_features(self.problem, measures))
        return scheduler_for(self.problem, measures), features

    def first_search(self, search: Search) -> Search | None:
        return search if self.problem.teams else None

    def compile_construction(self, search: Search, seed: int) -> None:
        if search.guidance.enabled:  # its construction is slow on a large problem, so one visit has to do
            sample = replace(self.problem, visits=self.problem.visits[:1], links=(), rides=(), earlier=None)
            family_for(sample, ("ttt",)).construct(seed, search)

    def finished(self, plan: Plan, settings: Settings, is_over: Callable[[], bool]) -> Plan:
        return finished(self.problem, plan, settings, is_over)


def _has_measure(problem: Problem, name: str) -> bool:
    return measure_named(name) is not None and not missing_data(problem, name)


def _earlier_limits(problem: Problem, start: Plan) -> dict[str, float]:
    """The limits that go with the plan's objectives. One on `changes` is dropped: it referred to a still older plan."""
    limits = {
        name: most
        for name, most in (start.settings or {}).get("limits", {}).items()
        if _has_measure(problem, name) and "changes" not in plain_measures([name])
    }
    if limits:
        words = " ".join(f"limits.{name}={most:.10g}" for name, most in limits.items())
        log.info("Using %s, as the plan records; other objectives or limits replace that.", words)
    return limits


def require_kernels(problem: Problem, search: Search, measures: Sequence[str] = ()) -> None:
    used = used_operators(search)
    if used & {SHAKE, INTRA_ROUTE} and used != {SHAKE, INTRA_ROUTE}:
        raise InputError(
            f"setting search: the operators {SHAKE} and {INTRA_ROUTE} work only together, and with no other; "
            "to mix them with others in a run, use searches=[default,vns]"
        )
    where = problem.source or problem.name
    if problem.estimate and len(problem.places) > MAX_MATRIX_PLACES:
        raise InputError(
            f"{where}: {len(problem.places):,} places are over the limit of {MAX_MATRIX_PLACES:,} for a search"
        )
    if problem.days:
        for role, name in (key for key in custom_in(search) if key[0] != "accept"):
            raise InputError(f"setting search.{role}.operators.{name}: it is for a single day, and {where} has several")
        if shakes(search) or search.guidance.enabled:
            raise InputError(f"setting search: {search.name} is for a single day, and {where} has several")
        return
    problem = searched(problem, measures)
    if problem.earlier and (shakes(search) or search.guidance.enabled):
        raise InputError(f"setting search: {search.name} knows neither now, pin nor changes; use the default search")
    if problem.has_ties or not problem.has_rides_or_duties:
        if shakes(search):
            lack = f"has {TIES}" if problem.has_ties else "has none"
            raise InputError(f"setting search: {search.name} is for problems with {RIDES}, and {where} {lack}")
    elif needs_ties(search):
        raise InputError(f"setting search: {search.name} has operators or guidance that do not know {RIDES}")
