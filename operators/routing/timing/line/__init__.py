"""The scheduler for independent routes with rides, breaks, latest departures or a crew.

A route's line is the row of its departure, stops, pauses and return. A request is a ride, or a visit without one.
"""
