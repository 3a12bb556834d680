"""Internal: routes that depend on each other, timed as one network. Its plans never break a rule of time."""
