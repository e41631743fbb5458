"""For every k-mer of the text, the places that are within some mismatches of it."""

from mapper.core import prefer_avx2

prefer_avx2(__path__)
