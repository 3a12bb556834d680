"""The routing problem, its plans and its measures."""
