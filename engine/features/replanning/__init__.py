"""Planning again from an earlier plan: the past stays, pinned visits hold, and absent vehicles stay away."""

from equiroute.problems.model.declaration import NOT_SEGMENTS, DependsOn, Feature, Input, Measure, Tuning, Unit
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import SAME_TIME


def _lacks_earlier_plan(problem: Problem) -> str | None:
    return None if problem.earlier and problem.earlier.routes else "it has no earlier plan (start=PLAN)"


def _has_commitments(problem: Problem) -> bool:
    """A start from an earlier plan is no rule by itself."""
    return bool(problem.earlier and (problem.now or problem.earlier.fixed))


EARLIER_PLAN = Input("`start=PLAN`", _lacks_earlier_plan)

FEATURE = Feature(
    __name__,
    measures={
        "changes": Measure(
            "changed_stops",
            f"earlier stops that lose their vehicle, or move by over {SAME_TIME} minutes",
            Unit.COUNT,
            needs=EARLIER_PLAN,
            schedulers=NOT_SEGMENTS,
            depends_on=DependsOn.PROMISES,
            by_visit=True,
            tuning=Tuning(weight=2, travel=(0.2, 0.03)),
        ),
    },
    has_rules=_has_commitments,
    schedulers=NOT_SEGMENTS,
)
