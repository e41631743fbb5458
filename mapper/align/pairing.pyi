"""Used from Cython only: see pairing.pxd."""
