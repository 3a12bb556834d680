"""Random routing problems after the recipes of the literature."""
