"""A worker's side of cooperation: its messages, when it shares a round, and crossover."""
