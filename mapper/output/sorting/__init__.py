"""Sorting in bounded memory and on all threads, with duplicates marked and coverage measured on the way."""
