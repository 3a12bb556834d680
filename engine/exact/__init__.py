"""Mixed-integer models and set partitioning, solved with HiGHS: improving a solution, lower bounds and proofs."""
