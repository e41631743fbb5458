"""The contigs: windows of their bases, and the way back to them from across a circle's origin."""
