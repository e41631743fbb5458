"""`python -m mapper` is `eprmap`."""

from mapper.cli import main

main()
