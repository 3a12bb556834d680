"""A feature from outside the source tree: the objective of the cumulative vehicle routing problem."""

from equiroute.problems.model.declaration import DependsOn, Feature, Measure

FEATURE = Feature(
    __name__,
    measures={
        "latency": Measure("total_start", "sum of the stops' starts", depends_on=DependsOn.STARTS, by_visit=True)
    },
)
