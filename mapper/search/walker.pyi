"""Used from Cython only: see walker.pxd."""
