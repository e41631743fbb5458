"""Circular contigs. The index does not join their ends, so what crosses an origin is found in the text."""

from mapper.core import prefer_avx2

prefer_avx2(__path__)
