"""Internal: what a worker does next, one round at a time."""
