"""Values along the genome, as bedGraph or bigWig."""
