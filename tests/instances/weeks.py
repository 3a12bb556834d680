"""A week to follow by hand, with or without teams."""

import copy

# base -10- east -20- far, and a home 5 from east.
WEEK = {
    "format": "equiroute/1",
    "days": 7,
    "places": [{"id": name, "x": x, "y": 0} for name, x in (("base", 0), ("east", 10), ("far", 30), ("home", 15))],
    "vehicles": [{"id": name, "start": "base", "end": "base", "shift": [0, 300]} for name in ("n1", "n2")],
    "clients": [{"id": "p", "place": "east"}, {"id": "q", "place": "far"}],
    "visits": [{"id": "v", "client": "p", "duration": 20}, {"id": "w", "client": "q", "duration": 100}],
}
PEOPLE = [
    {"id": "ann", "home": "home", "skills": ["A", "B"], "wage": 60, "overtime_wage": 120, "regular_minutes": 100}
    | {"overtime_minutes": 100, "depot_costs": {"base": 7}},
    {"id": "bo", "home": "far", "skills": ["A"], "wage": 30, "days": [1, 2, 6]},
]


def week(calendar=None, has_teams=False, **changes):
    """Keys such as `v`, `p` and `n1` add members to the entry with that id, and others to the top level."""
    document = copy.deepcopy(WEEK) | ({"teams": {"technicians": copy.deepcopy(PEOPLE)}} if has_teams else {})
    document["visits"][0]["calendar"] = calendar
    for vehicle in document["vehicles"] if has_teams else ():
        vehicle["seats"] = {"staff": 2}
    for entry in (
        *document["vehicles"],
        *document["clients"],
        *document["visits"],
        *document.get("teams", {}).get("technicians", ()),
    ):
        entry |= changes.pop(entry["id"], {})
    return document | changes


def mixed_week():
    """Two days on a line: base -10- ann -10- bob -10- clinic.

    On both days two nurses lift Ann, and one of them then washes her. On one day a bus, which needs a break, takes
    Ann and Bob to the clinic. The least travel is 140 minutes: 20 for each nurse and day, and 60 for the shared trip.
    """
    places = {"base": 0, "ann": 10, "bob": 20, "clinic": 30}
    depot = {"start": "base", "end": "base", "shift": [0, 200]}
    daily = {"client": "ann", "duration": 10, "vehicles": ["n1", "n2"], "calendar": {"times": 2}}
    by_bus = {"duration": 2, "vehicles": ["bus"]}
    return {
        "format": "equiroute/1",
        "days": 2,
        "places": [{"id": name, "x": x, "y": 0} for name, x in places.items()],
        "vehicles": [
            {"id": "n1", **depot},
            {"id": "n2", **depot},
            {"id": "bus", **depot, "capacity": 2, "break": {"duration": 15, "after": 60, "empty": True}},
        ],
        "clients": [
            {"id": "ann", "place": "ann", "deadline": 15, "one_at_a_time": True},
            {"id": "bob", "place": "bob"},
        ],
        "visits": [
            {"id": "lift", "people": 2, **daily},
            {"id": "wash", **daily},
            *({"id": f"fetch {name}", "client": name, **by_bus} for name in ("ann", "bob")),
            *({"id": f"drop {name}", "client": name, "place": "clinic", **by_bus} for name in ("ann", "bob")),
        ],
        "links": [{"first": "lift", "second": "wash", "follows": True, "vehicle": "same"}],
        "rides": [{"pickup": f"fetch {name}", "delivery": f"drop {name}", "load": 1} for name in ("ann", "bob")],
    }
