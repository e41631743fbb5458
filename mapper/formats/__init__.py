"""References and reads in; SAM, BAM, CRAM and statistics out."""

from mapper.native import prefer_avx2

prefer_avx2(__path__)
