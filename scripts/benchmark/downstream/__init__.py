"""Real downstream steps on the output of bwa mem and of eprmap."""
