"""The rules and measures that extend the core routing model, each in a folder."""
