"""Used from Cython only: see verifier.pxd."""
