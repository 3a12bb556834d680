"""Internal: the Hydra groups, and the dataclasses that validate them."""
