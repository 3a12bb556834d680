"""Internal: many workers on one problem."""
