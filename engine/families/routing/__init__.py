"""Internal: the routing model as a family."""
