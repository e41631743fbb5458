"""Construction of the index."""

from mapper.core import prefer_avx2

prefer_avx2(__path__)
