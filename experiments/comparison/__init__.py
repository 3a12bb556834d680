"""Comparing methods over finished runs: tables, tests and figures for a paper."""
