"""Rules for those who drive: breaks, latest departures, and crews of drivers and attendants."""

from equiroute.problems.model.declaration import Feature, Scheduler

FEATURE = Feature(
    __name__, has_rules=lambda problem: problem.has_duties, schedulers=(Scheduler.LINE, Scheduler.NETWORK)
)
