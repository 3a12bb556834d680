"""Self-contained HTML pages: plans, fronts, sweeps and studies."""
