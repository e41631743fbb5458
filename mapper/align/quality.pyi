"""Used from Cython only: see quality.pxd."""
