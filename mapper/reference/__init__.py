"""The contigs: windows of their bases, and extra sequences with their way back to them."""
