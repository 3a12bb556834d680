"""The network scheduler for routes with rides, crews or latest departures, which are each scheduled as a line.

The network sets the starts of the tied visits: those that a link, a room or a second person binds. The line scheduler
then times the other stops of each route around them, places its pauses and keeps its totals.
"""
