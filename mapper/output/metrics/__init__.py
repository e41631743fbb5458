"""Quality control: what `--metrics` counts, and the files that MultiQC and scripts read."""
