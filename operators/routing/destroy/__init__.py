"""Destroy operators, which take visits off their routes."""
