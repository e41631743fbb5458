"""The exhaustive stage: search schemes, the batched search and verification in the text."""

from mapper.core import prefer_avx2

prefer_avx2(__path__)
