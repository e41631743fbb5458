"""Opening and decompressing; FASTQ, FASTA and unaligned BAM."""
