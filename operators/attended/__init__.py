"""Attended home delivery with recovery options (Bonomi 2024, chapter 9)."""
