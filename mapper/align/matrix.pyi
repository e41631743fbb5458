"""Used from Cython only: see matrix.pxd."""
