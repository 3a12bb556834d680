"""The compiled state and moves."""
