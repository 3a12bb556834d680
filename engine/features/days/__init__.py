"""Compiled state and moves for several days. Each route of the routing kernels is a vehicle on one day."""
