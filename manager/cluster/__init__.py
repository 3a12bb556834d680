"""Where actors run: threads, a private Ray, or a Ray cluster."""
