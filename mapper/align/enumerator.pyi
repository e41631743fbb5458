"""Used from Cython only: see enumerator.pxd."""
