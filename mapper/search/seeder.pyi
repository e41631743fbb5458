"""Used from Cython only: see seeder.pxd."""
