"""Teams of technicians over several days (Gandra Martins Santos 2023, chapter 5)."""
