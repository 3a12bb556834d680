"""VRPLIB and TSPLIB files."""
