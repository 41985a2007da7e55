"""H1N1 in a moving population (Bitencourt 2010)."""
