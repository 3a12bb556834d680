"""The family protocol, made of a few kernels and a `Planner`."""
