"""The tables of a day, and the names of their columns."""

from equiroute.problems.sheets.sheet import Layout

_DEGREES = {"Latitude": ("Lat",), "Longitude": ("Lon", "Lng", "Long")}
_WHERE = {"Place": ("Location", "Place id"), "Address": (), **_DEGREES}
_CLIENT = {"Client": ("Client id", "Client number", "Patient", "Customer"), "Name": ("Client name", "Patient name")}
_WHO = {"Skill": ("Skills", "Required skill", "Required skills", "Skills needed"), "Allowed staff": ()}
_REST = {"Prize": (), "Load": ("Demand",), "Date": ("Day",), "Notes": ("Note", "Comment", "Comments")}
_STAFF = ("Staff id", "Nurse", "Carer", "Driver", "Vehicle", "Employee")
_RULES = (
    *("Earliest", "Latest", "Start", "End", "Shift start", "Shift end", "Duration", "Date", "Skill", "Skills"),
    *("Staff", "Staff needed", "Allowed staff", "Nurse", "Driver", "Vehicle", "Absent", "Break minutes", "Prize"),
    *("Load", "Capacity", "Seats", "Wheelchairs", "Stretchers", "Pickup", "Arrive", "End place"),
)

STAFF = Layout(
    {
        "Staff": (*_STAFF, "Id"),
        "Name": ("Staff name",),
        **_WHERE,
        "Place": ("Start place", "Location", "Base", "Depot"),
        "End place": (),
        "Date": ("Day",),
        "Shift start": ("Start", "Start time", "Shift from"),
        "Shift end": ("End", "End time", "Shift to"),
        "Skills": ("Skill", "Qualifications"),
        "Break minutes": ("Break", "Break duration"),
        "Break earliest": (),
        "Break latest": (),
        "Seats": (),
        "Wheelchair places": ("Wheelchairs",),
        "Stretchers": (),
        "Capacity": (),
        "Absent": ("Sick",),
    },
    ("Staff", "Shift start", "Shift end"),
    _RULES,
)
VISITS = Layout(
    {
        "Visit": ("Visit id", "Id", "Job"),
        **_CLIENT,
        **_WHERE,
        "District": ("Zone",),
        "Earliest": ("Earliest start", "Window start"),
        "Latest": ("Latest start", "Window end"),
        "Duration": ("Minutes", "Duration minutes", "Service time"),
        "Staff needed": ("People", "People needed"),
        **_WHO,
        **_REST,
    },
    ("Visit", "Duration"),
    _RULES,
)
PLACES = Layout({**_WHERE, "Place": ("Location", "Place id", "Id"), "District": ("Zone",)}, ("Place",), _RULES)
TRAVEL = Layout(
    {"From": ("Origin",), "To": ("Destination",), "Minutes": ("Duration", "Time", "Travel time", "Travel minutes")},
    ("From", "To", "Minutes"),
    _RULES,
)
TRANSPORT = Layout(
    {
        "Request": ("Request id", "Ride", "Trip", "Transport", "Id"),
        **_CLIENT,
        **{
            f"{end} {column}".strip(): tuple(
                f"{word} {name}".strip() for word in (end, *words) for name in (column, *others)
            )
            for end, words in (("From", ("Pickup", "Origin")), ("To", ("Drop-off", "Delivery", "Destination")))
            for column, others in (("", ("place",)), ("address", ()), ("latitude", ("lat",)), ("longitude", ("lon",)))
        },
        "Pickup earliest": ("Earliest pickup",),
        "Pickup latest": ("Latest pickup",),
        "Arrive earliest": ("Earliest arrival", "Drop-off earliest", "Delivery earliest"),
        "Arrive latest": ("Latest arrival", "Arrive by", "Drop-off latest", "Delivery latest"),
        "Boarding minutes": ("Boarding", "Duration"),
        "Max ride minutes": ("Max ride", "Max ride time"),
        "Seats": ("Passengers",),
        "Wheelchairs": ("Wheelchair",),
        "Stretchers": ("Stretcher",),
        **_WHO,
        **_REST,
    },
    ("Request",),
    _RULES,
)
ROUNDS = Layout(
    {
        "Staff": (*_STAFF, "Assigned to"),
        "Visit": ("Visit id",),
        "Start": ("Start time", "Time", "Planned start"),
        "Order": ("Sequence", "Position", "Stop"),
        "Activity": (),
        "Date": ("Day",),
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
