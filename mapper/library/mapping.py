"""Mapping reads from Python."""

from typing import Any

from mapper.core.options import FLAGS, Options
from mapper.library.indexes import BidirectionalIndex, FMIndex, PathName
from mapper.output.statistics import full_report
from mapper.pipeline.run import align_files


def map_reads(
    index: BidirectionalIndex | PathName,
    reads: PathName,
    mates: PathName | None = None,
    *,
    output: PathName,
    **options: Any,
) -> dict[str, Any]:
    """Do what `eprmap align` does, and return the statistics that its `--stats` writes.

    Each of its options is a keyword, such as `max_errors=3`. None leaves one unset.
    """
    if unknown := sorted(options.keys() - FLAGS.keys()):
        raise TypeError(f"map_reads() got an unexpected keyword argument {unknown[0]!r}")
    if not isinstance(index, FMIndex):
        index = BidirectionalIndex.open(index)
    return full_report(align_files(index._stored, reads, mates, Options.given(output=output, **options)))
