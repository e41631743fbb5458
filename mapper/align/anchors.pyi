"""Used from Cython only: see anchors.pxd."""
