"""The routing family over several days. Its tables, operators and MIP are in `features.days`."""
