"""Chunks in, stages on threads, records out in order."""
