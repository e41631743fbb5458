"""Used from Cython only: see placer.pxd."""
