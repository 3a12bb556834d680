"""Technicians who form teams anew on each day, and whose skills must cover the visits of their route."""

from equiroute.problems.model.declaration import Feature, Input, Measure, Unit

TEAMS = Input("`teams`", lambda problem: None if problem.teams else "it has no 'teams'")

FEATURE = Feature(
    __name__,
    measures={
        "pay": Measure(
            "total_pay",
            "wages of the technicians, and their costs of starting from depots",
            Unit.COST,
            needs=TEAMS,
            needs_days=True,
            is_part_of_cost=True,
        ),
        "waste": Measure(
            "wasted_service", "minutes for which members of a team stand by at visits", needs=TEAMS, needs_days=True
        ),
    },
    has_rules=lambda problem: bool(problem.teams),
)
