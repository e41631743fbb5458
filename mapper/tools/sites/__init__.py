"""CRISPR and primer sites: hits with an end that must match exactly, or with a bulge."""

from mapper.core import prefer_avx2

prefer_avx2(__path__)
