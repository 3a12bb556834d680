"""Studies: many short solves of variants of some problems, and the tables and figures that compare them."""
