"""The scheduler for independent routes with time windows, which tests an insertion in constant time."""
