"""Quality control: what `--metrics` counts, and the files that MultiQC and scripts read."""

from mapper.core import prefer_avx2

prefer_avx2(__path__)
