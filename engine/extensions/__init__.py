"""Users' operators, acceptance rules, measures and constraints, behind `equiroute.extend`."""
