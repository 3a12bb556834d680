"""Internal: other solvers on our problems, for benchmarks."""
