"""Kernels for routes with rides, breaks or attendants."""
