"""Internal: the compiled search loop, which serves every family."""
