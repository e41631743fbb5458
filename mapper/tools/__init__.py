"""The commands beside the mapper that use its search: sites of patterns, and mappability."""
