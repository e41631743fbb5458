"""ALT and circular contigs, as layers over a search and an aligner that know only linear ones."""
