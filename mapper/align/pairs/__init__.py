"""Mates: the library's insert sizes, mate rescue and pairing."""

from mapper.core import prefer_avx2

prefer_avx2(__path__)
