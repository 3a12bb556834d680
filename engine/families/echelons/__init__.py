"""Two-echelon location routing, with or without loading (Gandra Martins Santos 2023, chapter 3)."""
