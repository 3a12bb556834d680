"""Equiroute's JSON format for routing problems, `equiroute/1`."""
