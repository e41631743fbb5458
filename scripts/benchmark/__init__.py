"""Race eprmap against other mappers: python -m scripts.benchmark --help"""
