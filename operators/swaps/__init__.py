"""Vessel swap-body routing (Gandra Martins Santos 2023, chapter 2)."""
