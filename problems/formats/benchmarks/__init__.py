"""The files of public benchmark sets."""
