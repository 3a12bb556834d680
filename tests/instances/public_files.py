"""Tiny files in the public formats. The depot and three customers are the corners of a 30 by 40 rectangle."""

from pathlib import Path

import equiroute

CVRP = """NAME : box
TYPE : CVRP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 30 0
3 30 40
4 0 40
DEMAND_SECTION
1 0
2 4
3 5
4 6
DEPOT_SECTION
1
-1
EOF
"""
CVRP_OPTIMUM = 200  # 0-1-2-0 and 0-3-0

SOLOMON = """box

VEHICLE
NUMBER     CAPACITY
  2         20

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0      0      0      0    500      0
    1     30      0      4    100    110     10
    2     30     40      5      0     60     10
    3      0     40      6    200    300     10
"""
SOLOMON_OPTIMUM = 180  # 0-2-1-3-0


def with_lines(text, lines):
    """More keys and sections, before the depots."""
    return text.replace("DEPOT_SECTION", f"{lines}\nDEPOT_SECTION")


def saved(text, name="box.vrp"):
    Path(name).write_text(text)
    return Path(name)


def read(text, **options):
    return equiroute.read(saved(text), **options)
