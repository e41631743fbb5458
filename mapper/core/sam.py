"""The rules of SAM that both input and output must keep."""

import re

CONTIG_LIMIT = 2**31 - 1  # of a position in SAM and BAM
BARRED_FROM_NAMES = re.compile(rb"^[*=]|[^0-9A-Za-z!#$%&*+./:;=?@^_|~-]")  # of contigs

# Never copied from the input: those of output/tags.pxd but XA, and CG, which BAM readers take for a CIGAR.
MAPPER_TAGS = ("AS", "CG", "MC", "MD", "MQ", "NH", "NM", "SA", "X0", "XK", "XS", "ms")
BISULFITE_TAGS = ("XG", "XM", "XR", "YD")  # nor these, on a bisulfite index
