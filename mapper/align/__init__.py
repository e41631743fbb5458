"""From reads to alignments: best hits, extension, rescue, pairing and MAPQ."""

from mapper.core import prefer_avx2

prefer_avx2(__path__)
