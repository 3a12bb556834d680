"""Generated problems that are known to have a plan."""
