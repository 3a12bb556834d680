"""Internal: compiled state and moves."""
