"""Internal: visits, vehicles and places."""
