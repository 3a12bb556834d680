"""Internal: implementations of the family protocol."""
