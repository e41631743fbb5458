"""Used from Cython only: see tandems.pxd."""
