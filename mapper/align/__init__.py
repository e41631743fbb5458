"""From hits to alignments: affine gaps, rescue, pairing and MAPQ."""

from mapper.native import prefer_avx2

prefer_avx2(__path__)
