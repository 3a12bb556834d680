"""Separating the cuts of the master problem."""
