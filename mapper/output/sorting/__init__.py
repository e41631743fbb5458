"""Sorting in bounded memory, the marking of duplicates on the way, and the index of the result."""
