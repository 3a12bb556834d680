"""Measures of how evenly the work is shared among vehicles or staff (Bonomi 2024, sections 4.4 and 5.3)."""

import math
from functools import partial

from equiroute.conf.errors import shown
from equiroute.problems.model.declaration import NOT_SEGMENTS, Feature, Input, Measure, OverDays, Total, Unit
from equiroute.problems.model.problem import Problem


def _lacks_shift_ends(problem: Problem) -> str | None:
    for index, vehicle in enumerate(() if problem.teams else problem.vehicles):
        if math.isinf(vehicle.shift[1]):
            return f"vehicles[{index}]: {shown(vehicle.id)} has no 'shift' that ends"
    return None


SHIFT_ENDS = Input("a `shift` for every vehicle", _lacks_shift_ends)

_workload = partial(Measure, total=Total.MAX, over_days=OverDays.BY_PERSON)

FEATURE = Feature(
    __name__,
    measures={
        "tlv": Measure("last_visit_end", "end of the last visit", total=Total.MAX, over_days=OverDays.BY_DAY),
        "ttw": _workload("max_workload", "largest travel plus service time of a vehicle"),
        "stw": _workload("max_service_time", "largest service time of a vehicle"),
        "lmw": _workload(
            "leximax_workload",
            "largest workload in percent of its shift, then the next",
            Unit.PERCENT,
            needs=SHIFT_ENDS,
        ),
        "twr": _workload(
            "workload_range", "largest less smallest travel plus service time of a vehicle", schedulers=NOT_SEGMENTS
        ),
        "swr": _workload(
            "service_time_range", "largest less smallest service time of a vehicle", schedulers=NOT_SEGMENTS
        ),
    },
)
