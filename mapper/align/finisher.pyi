"""Used from Cython only: see finisher.pxd."""
