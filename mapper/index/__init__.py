"""Alphabets, EPR dictionaries, FM and 2FM cursors, locating, construction and the index file."""

from mapper.core import prefer_avx2

prefer_avx2(__path__)
