"""Used from Cython only: see chainer.pxd."""
