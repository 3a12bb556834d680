"""Parcel lockers and emissions (Bonomi 2024, chapter 8)."""
