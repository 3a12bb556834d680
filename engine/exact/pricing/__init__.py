"""Pricing for column generation: shortest paths with resources, on a network that knows no problem."""
