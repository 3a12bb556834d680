"""Internal: the files in which routing problems and their solutions come."""
