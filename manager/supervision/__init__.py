"""Starting, watching and replacing the actors of a search."""
