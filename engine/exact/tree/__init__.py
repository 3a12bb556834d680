"""Branch-price-and-cut on a network: the master problem, its cuts, and the tree."""
