"""One worker's search, for any family: the protocols, the compiled loop, schedules and snapshots."""
