"""Tuning the settings of the search with Optuna."""
