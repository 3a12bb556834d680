"""What workers share during a search."""
