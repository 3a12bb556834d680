"""Runs that only several days have: planning again from some day on, and simulating requests as they come."""
