"""One run, from a problem and its settings to checked plans."""
