"""Internal: benchmarks against reference values."""
