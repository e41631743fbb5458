"""RNA-seq against STAR and HISAT2: simulated reads, real reads, and memory at the size of a human genome."""
