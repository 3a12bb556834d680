"""Internal: benchmarks, whole runs, their files and their tracking."""
