"""Used from Cython only: see searcher.pxd."""
