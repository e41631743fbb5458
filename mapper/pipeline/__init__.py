"""Chunks in, threads, records out in order."""

from mapper.pipeline.run import align_files

__all__ = ["align_files"]
