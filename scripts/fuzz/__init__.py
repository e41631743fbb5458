"""Fuzzers of every parser."""
