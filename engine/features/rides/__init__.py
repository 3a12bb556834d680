"""Rides: a pickup and a delivery on one route, with limits on the time, load and seats between them."""

from functools import partial

from equiroute.problems.model.declaration import (
    FOR_TOTAL_TIMES,
    FOR_TOTALS,
    FOR_WORST_TIMES,
    Feature,
    Input,
    Measure,
    OverDays,
    Scheduler,
    Total,
)

RIDES = Input("`rides`", lambda problem: None if problem.rides else "it has no 'rides'")

_of_rides = partial(Measure, needs=RIDES)
_sum = partial(_of_rides, by_route=True, tuning=FOR_TOTAL_TIMES)

FEATURE = Feature(
    __name__,
    measures={
        "mean_ride": _sum("mean_ride_time", "mean time from the end of a pickup to its delivery"),
        "max_ride": _of_rides(
            "max_ride_time",
            "longest time from the end of a pickup to its delivery",
            total=Total.MAX,
            over_days=OverDays.BY_DAY,
            tuning=FOR_WORST_TIMES,
        ),
        "excess_ride": _sum("excess_ride_time", "sum over rides of the time beyond the direct trip"),
        "waiting_aboard": _sum("vehicle_waiting_aboard", "time for which vehicles stand idle with anyone aboard"),
        "passenger_waiting": _sum("person_waiting_aboard", "idle time of vehicles, counted for each person aboard"),
        "service_cost": _sum(
            "weighted_service", "8 distance + 3 excess_ride + passenger_waiting + duration", tuning=FOR_TOTALS
        ),
    },
    has_rules=lambda problem: bool(problem.rides),
    schedulers=(Scheduler.LINE, Scheduler.NETWORK),
)
