"""Measures of how evenly the work is shared among vehicles or staff (Bonomi 2024, sections 4.4 and 5.3)."""

import math
from functools import partial

from equiroute.conf.errors import shown
from equiroute.problems.model.declaration import (
    NOT_SEGMENTS,
    DependsOn,
    Feature,
    Input,
    Measure,
    OverDays,
    Total,
    Tuning,
    Unit,
)
from equiroute.problems.model.problem import Problem


def _lacks_shift_ends(problem: Problem) -> str | None:
    for index, vehicle in enumerate(() if problem.teams else problem.vehicles):
        if math.isinf(vehicle.shift[1]):
            return f"vehicles[{index}]: {shown(vehicle.id)} has no 'shift' that ends"
    return None


SHIFT_ENDS = Input("a `shift` for every vehicle", _lacks_shift_ends)

_FOR_WORK = Tuning(weight=2, margin=(0.1, 0.01), travel=(0.6, 0.16))
_FOR_RANGES = Tuning(margin=(0.3, 0.01), travel=(0.15, 0.01))
_FOR_DISPERSIONS = Tuning(rise=30, travel=(0.15, 0.01))

DISPERSION_STEPS = 10**6  # as fine as the reported figures

_workload = partial(Measure, total=Total.MAX, over_days=OverDays.BY_PERSON, depends_on=DependsOn.WORKLOADS)
_range = partial(_workload, total=Total.RANGE, schedulers=NOT_SEGMENTS, tuning=_FOR_RANGES)
_dispersion = partial(_range, total=Total.DISPERSION, tuning=_FOR_DISPERSIONS, steps=DISPERSION_STEPS)

FEATURE = Feature(
    __name__,
    measures={
        "tlv": Measure(
            "last_visit_end",
            "end of the last visit",
            total=Total.MAX,
            over_days=OverDays.BY_DAY,
            depends_on=DependsOn.FINISH,
        ),
        "ttw": _workload("max_workload", "largest travel plus service time of a vehicle", tuning=_FOR_WORK),
        "stw": _workload("max_service_time", "largest service time of a vehicle"),
        "lmw": _workload(
            "leximax_workload",
            "largest workload in percent of the shift, then the second largest, and so on",
            Unit.PERCENT,
            total=Total.RANKING,
            needs=SHIFT_ENDS,
            tuning=_FOR_WORK,
        ),
        "twr": _range("workload_range", "difference between the largest and the smallest workload"),
        "swr": _range("service_time_range", "difference between the largest and the smallest service time"),
        "gini": _dispersion("workload_gini", "Gini coefficient of the workloads", Unit.NUMBER),
        "sdw": _dispersion("workload_deviation", "standard deviation of the workloads"),
        "mad": _dispersion("workload_mean_deviation", "mean absolute deviation of the workloads from their mean"),
        "jain": _dispersion("workload_unfairness", "one minus Jain's index of the workloads", Unit.NUMBER),
    },
)
