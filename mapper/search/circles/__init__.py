"""Circular contigs. The index does not join their ends, so what crosses an origin is found in the text."""
