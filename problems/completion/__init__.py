"""Adding what still fits to a finished plan, and explaining what does not. It uses no kernel."""
