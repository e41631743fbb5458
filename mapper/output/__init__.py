"""The header, records, BGZF, sorting, CRAM and statistics."""

from mapper.core import prefer_avx2

prefer_avx2(__path__)
