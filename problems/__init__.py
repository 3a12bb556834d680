"""Internal: what a problem and a plan are. The public names are those that `equiroute` exports."""
