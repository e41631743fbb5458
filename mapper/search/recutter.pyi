"""Used from Cython only: see recutter.pxd."""
