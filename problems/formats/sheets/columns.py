"""The tables of a day, and the names and descriptions of their columns."""

from equiroute.problems.sheets.sheet import Column, Layout

_WHERE = {
    "Place": Column("The id of a place in the table `places` or `travel`.", ("Location", "Place id")),
    "Address": Column("An address to print. It is not looked up."),
    "Latitude": Column("The latitude in decimal degrees.", ("Lat",)),
    "Longitude": Column("The longitude in decimal degrees.", ("Lon", "Lng", "Long")),
}
_DISTRICT = Column("The district, which is printed in the rounds.", ("Zone",))
_CLIENT = {
    "Client": Column(
        "The client's id. A client has one visit at a time.", ("Client id", "Client number", "Patient", "Customer")
    ),
    "Name": Column("The client's name, to print.", ("Client name", "Patient name")),
}
_WHO = {
    "Skill": Column(
        "The skills that the staff must all have.", ("Skills", "Required skill", "Required skills", "Skills needed")
    ),
    "Allowed staff": Column("The ids of the only staff who may do it."),
}
_DATE = Column("The date. It is needed only if the plan spans several dates.", ("Day",))
_REST = {
    "Prize": Column("Makes it optional. It is served if it adds fewer minutes of travel than this."),
    "Load": Column("How much of the vehicle's `Capacity` it takes.", ("Demand",)),
    "Date": _DATE,
    "Notes": Column("A text that is printed in the rounds.", ("Note", "Comment", "Comments")),
}
_STAFF = ("Staff id", "Nurse", "Carer", "Driver", "Vehicle", "Employee")
_RULES = (
    *("Earliest", "Latest", "Start", "End", "Shift start", "Shift end", "Duration", "Date", "Skill", "Skills"),
    *("Staff", "Staff needed", "Allowed staff", "Nurse", "Driver", "Vehicle", "Absent", "Break minutes", "Prize"),
    *("Load", "Capacity", "Seats", "Wheelchairs", "Stretchers", "Pickup", "Arrive", "End place"),
)


def _ride_end(prefix: str, stop: str, other_prefixes: tuple[str, ...]) -> dict[str, Column]:
    """The columns that say where a ride begins or ends, such as `From` and `From latitude`."""
    suffixes = {"": ("place",), "address": (), "latitude": ("lat",), "longitude": ("lon",)}
    return {
        f"{prefix} {suffix}".strip(): Column(
            f"The {suffix or 'place'} of the {stop}.",
            tuple(f"{first} {second}".strip() for first in (prefix, *other_prefixes) for second in (suffix, *others)),
        )
        for suffix, others in suffixes.items()
    }


STAFF = Layout(
    {
        "Staff": Column("The person's id. A second shift is another row with another id.", (*_STAFF, "Id")),
        "Name": Column("The person's name, to print.", ("Staff name",)),
        **_WHERE,
        "Place": Column("The id of the place where the round starts.", ("Start place", "Location", "Base", "Depot")),
        "End place": Column("The id of the place where the round ends, if that is not its start."),
        "Date": _DATE,
        "Shift start": Column("The earliest time to leave.", ("Start", "Start time", "Shift from")),
        "Shift end": Column("The latest time to be back.", ("End", "End time", "Shift to")),
        "Skills": Column(
            "Skills in any letter case, separated by commas, semicolons, bars or line breaks.",
            ("Skill", "Qualifications"),
        ),
        "Break minutes": Column(
            "The length of one break, whose middle lies in the middle third of the shift. "
            "A round that leaves time for it at home, before or after, needs none.",
            ("Break", "Break duration"),
        ),
        "Break earliest": Column("The earliest start of the break, in place of that rule."),
        "Break latest": Column("The latest start of the break, in place of that rule."),
        "Seats": Column("The vehicle's passenger seats. Without any of the three seat columns there is no limit."),
        "Wheelchair places": Column("The vehicle's places for wheelchairs.", ("Wheelchairs",)),
        "Stretchers": Column("The vehicle's stretchers."),
        "Capacity": Column("The most `Load` that the vehicle carries. Without the column there is no limit."),
        "Absent": Column("`yes` gives the person no work.", ("Sick",)),
    },
    ("Staff", "Shift start", "Shift end"),
    _RULES,
)
VISITS = Layout(
    {
        "Visit": Column("The visit's id.", ("Visit id", "Id", "Job")),
        **_CLIENT,
        **_WHERE,
        "District": _DISTRICT,
        "Earliest": Column("The earliest start of the visit.", ("Earliest start", "Window start")),
        "Latest": Column("The latest start of the visit.", ("Latest start", "Window end")),
        "Duration": Column("Its length, in minutes or as `1:30`.", ("Minutes", "Duration minutes", "Service time")),
        "Staff needed": Column("The number of people, who start together.", ("People", "People needed")),
        **_WHO,
        **_REST,
    },
    ("Visit", "Duration"),
    _RULES,
)
PLACES = Layout(
    {**_WHERE, "Place": Column("The place's id.", ("Location", "Place id", "Id")), "District": _DISTRICT},
    ("Place",),
    _RULES,
)
TRAVEL = Layout(
    {
        "From": Column("The place where the leg starts.", ("Origin",)),
        "To": Column("The place where the leg ends.", ("Destination",)),
        "Minutes": Column("The travel time.", ("Duration", "Time", "Travel time", "Travel minutes")),
    },
    ("From", "To", "Minutes"),
    _RULES,
)
TRANSPORT = Layout(
    {
        "Request": Column(
            "The request's id. Its two stops are named `ID pickup` and `ID drop-off`.",
            ("Request id", "Ride", "Trip", "Transport", "Id"),
        ),
        **_CLIENT,
        **_ride_end("From", "pickup", ("Pickup", "Origin")),
        **_ride_end("To", "drop-off", ("Drop-off", "Delivery", "Destination")),
        "Pickup earliest": Column("The earliest start of the pickup.", ("Earliest pickup",)),
        "Pickup latest": Column("The latest start of the pickup.", ("Latest pickup",)),
        "Arrive earliest": Column(
            "The earliest start of the drop-off.", ("Earliest arrival", "Drop-off earliest", "Delivery earliest")
        ),
        "Arrive latest": Column(
            "The latest start of the drop-off.", ("Latest arrival", "Arrive by", "Drop-off latest", "Delivery latest")
        ),
        "Boarding minutes": Column(
            "The time that each of the two stops takes, by default 5.", ("Boarding", "Duration")
        ),
        "Max ride minutes": Column(
            "The longest ride. By default, people ride at most 30 minutes longer than the direct trip.",
            ("Max ride", "Max ride time"),
        ),
        "Seats": Column("The seats that it takes. With no seats and no `Load`, a request takes one.", ("Passengers",)),
        "Wheelchairs": Column("The wheelchair places that it takes.", ("Wheelchair",)),
        "Stretchers": Column("The stretchers that it takes.", ("Stretcher",)),
        **_WHO,
        **_REST,
    },
    ("Request",),
    _RULES,
)
ROUNDS = Layout(
    {
        "Staff": Column("One person or several, by id or by name.", (*_STAFF, "Assigned to")),
        "Visit": Column("The visit's id.", ("Visit id",)),
        "Start": Column(
            "The start of the stop, by default the earliest that fits.", ("Start time", "Time", "Planned start")
        ),
        "Order": Column("The position of the stop in its round.", ("Sequence", "Position", "Stop")),
        "Activity": Column("`break` marks a break. Any other row without a visit is skipped."),
        "Date": _DATE,
    },
    ("Staff", "Visit"),
)

LAYOUTS = {"staff": STAFF, "visits": VISITS, "places": PLACES, "travel": TRAVEL, "transport": TRANSPORT}
TABLE_NAMES = {
    "staff": ("staff", "nurses", "carers", "drivers", "vehicles"),
    "visits": ("visits", "visit", "jobs"),
    "places": ("places", "locations"),
    "travel": ("travel", "matrix"),
    "transport": ("transport", "transports", "rides", "requests"),
}
