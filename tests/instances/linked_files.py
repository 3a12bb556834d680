"""Small Bredström and HHCRSP files, with values worked out by hand."""

# Visits 1 and 2 are a pair, as are 3 and 4. A unit of time is 1/100 hour.
BREDSTROM = """param NO_Staff = 2
    ;
param NO_Visits = 4;
param T_MAX = 900;
param nModeOfTravel = 1;
param extra_staff_penalty = 99999;
set Visit_Demands[1] := 2;
set Visit_Demands[2] := ; # empty
set Visit_Demands[4] := 3;

param :  a  b :=
0    0  900
1    0  500
2   30  500
3    0  950
4    0  950
5    0  900
;

param Duration [*] :=
 3 20  1 45
 2 60  4 20
;

param TimeMatrix [*,*,1]
:      0      1      2 :=
0      0     10     10
1     10  10000  10000
2     10  10000  10000
3     20     15     15
4     20     15     15
5      0     10     10

:      3      4      5 :=
0     20     20      0
1     15     15     10
2     15     15     10
3  10000  10000     20
4  10000  10000     20
5     20     20      0
;

param BonusMatrix [*,*] (tr)
:     1     2 :=
1  -1.5     2
2     3 -4.25
3    -1     0
4     7    -2
;
"""
BREDSTROM_SOL = "Route #1: 1 3\nRoute #2: 2 4\nCost 0.9\n"


def hhcrsp():
    both = [{"service": "wash", "duration": 5}, {"service": "lift"}]
    return {
        "name": "town",
        "area": [0, 0, 1, 1],
        "patients": [
            {
                "id": "p1",
                "location": [1, 2],
                "time_window": [19.999999999999996, 30],
                "required_caregivers": both,
                "synchronization": {"type": "simultaneous"},
            },
            {
                "id": "p2",
                "time_window": [0, 35],
                "required_caregivers": both[::-1],
                "synchronization": {"type": "sequential", "distance": [4, 9]},
            },
        ],
        "services": [{"id": "wash", "default_duration": 99}, {"id": "lift", "default_duration": 10}],
        "caregivers": [
            {"id": "c1", "abilities": ["wash"]},
            {"id": "c2", "abilities": ["lift"]},
            {"id": "c3", "abilities": []},
        ],
        "central_offices": [{"id": "d", "location": [0, 0]}],
        "distances": [[0, 10, 50], [11, 0, 7], [13, 8, 0]],
    }


def hhcrsp_solution():
    """Each of two travels 30, and p2's services are 2 and 6 late: (60 + 8 + 6) / 3."""

    def route(caregiver, service, duration, *starts):
        stops = [
            {"patient": f"p{number}", "service": service, "arrival_time": start, "departure_time": start + duration}
            for number, start in enumerate(starts, 1)
        ]
        return {"caregiver_id": caregiver, "locations": stops}

    return {"routes": [route("c1", "wash", 5, 20, 41), route("c2", "lift", 10, 20, 37), route("c3", None, 0)]}
