"""A planner's tables: the day in, the rounds out."""
