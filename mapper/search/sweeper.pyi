"""Used from Cython only: see sweeper.pxd."""
