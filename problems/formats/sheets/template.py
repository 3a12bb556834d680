"""A small problem for a planner to overwrite. Its people and addresses are placeholders."""

from datetime import time

from equiroute.problems.sheets.saving import Table, csv_bytes, workbook_bytes

STAFF = Table(
    ("Staff", "Name", "Latitude", "Longitude", "Shift start", "Shift end", "Skills", "Break minutes"),
    [
        ("S1", "Early nurse", 48.2082, 16.3738, time(7), time(15), "basic care, insulin", 30),
        ("S2", "Early carer", 48.1951, 16.3402, time(7, 30), time(13), "basic care", None),
        ("S3", "Late nurse", 48.2264, 16.3571, time(12), time(20), "basic care, insulin, wound care", 30),
        ("S4", "Night nurse", 48.2017, 16.3952, time(21), time(6), "basic care, insulin", 30),
    ],
)
VISITS = Table(
    (
        *("Visit", "Client", "Name", "Address", "Latitude", "Longitude"),
        *("Earliest", "Latest", "Duration", "Skill", "Staff needed", "Notes"),
    ),
    [
        (visit, client, f"Client {client}", f"Street {int(client)}", *point, time(opens), time(closes), *rest)
        for visit, client, point, opens, closes, *rest in (
            ("V1", "001", (48.2151, 16.3611), 7, 8, 15, "insulin", 1, "Before breakfast"),
            ("V2", "002", (48.1990, 16.3527), 8, 10, 45, "basic care", 2, "Lift with two"),
            ("V3", "003", (48.1876, 16.3690), 8, 11, 30, "basic care", 1, None),
            ("V4", "004", (48.2203, 16.3889), 9, 12, 40, "basic care", 1, "Key in the key safe"),
            ("V5", "005", (48.2098, 16.3315), 11, 13, 30, "basic care", 1, None),
            ("V6", "006", (48.2311, 16.3744), 12, 16, 25, "wound care", 1, None),
            ("V7", "003", (48.1876, 16.3690), 12, 15, 30, "basic care", 1, None),
            ("V8", "001", (48.2151, 16.3611), 17, 18, 15, "insulin", 1, "Before supper"),
            ("V9", "007", (48.1934, 16.4011), 23, 1, 20, "basic care", 1, None),
        )
    ],
)


def template_files() -> dict[str, bytes]:
    return {"staff.csv": csv_bytes(STAFF), "visits.csv": csv_bytes(VISITS)}


def template_workbook() -> bytes:
    return workbook_bytes({"Staff": STAFF, "Visits": VISITS})
