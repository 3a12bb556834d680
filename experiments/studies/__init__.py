"""The fairness studies of Bonomi (2024), sections 4.5 and 5.6: many short solves, and what they show."""
