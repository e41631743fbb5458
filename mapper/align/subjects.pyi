"""Used from Cython only: see subjects.pxd."""
