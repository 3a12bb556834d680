"""The two branch-and-cut models of Parragh (2009, chapter 5) for rides, as baselines."""
