"""eprmap: read mapping and pattern search on FM indexes with EPR-dictionaries."""

__version__ = "0.1.0"
