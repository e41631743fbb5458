"""Mapping reads from Python."""

from typing import Any

from mapper.library.arguments import checked_files, checked_index, checked_options
from mapper.library.indexes import BidirectionalIndex, PathName
from mapper.output.statistics import full_report
from mapper.pipeline.lanes import Files
from mapper.pipeline.run import align_files


def map_reads(
    index: BidirectionalIndex | PathName,
    reads: Files,
    mates: Files | None = None,
    *,
    output: PathName,
    **options: Any,
) -> dict[str, Any]:
    """Do what `eprmap align` does, and return the statistics that its `--stats` writes.

    Lanes are lists of paths. Each of its options is a keyword, such as `max_errors=3`. None leaves one unset.
    """
    given = checked_options("map_reads", options | {"output": output})
    lanes = checked_files("reads", reads), None if mates is None else checked_files("mates", mates)
    return full_report(align_files(checked_index(index), *lanes, given))
