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
