"""Simple repeats, in which every part of a pattern is frequent."""

from mapper.core import prefer_avx2

prefer_avx2(__path__)
