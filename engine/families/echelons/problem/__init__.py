"""The model, its files, its checker and its generator, in plain Python."""
