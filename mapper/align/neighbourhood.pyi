"""Used from Cython only: see neighbourhood.pxd."""
