"""The schedulers, which keep the start times of a solution and scan its insertions."""
