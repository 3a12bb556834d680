"""Repair operators, which insert the removed visits again, and local search."""
