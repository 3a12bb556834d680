"""Internal: compiled state and moves of the routing model."""
