"""Mapping reads from Python."""

import os
from collections.abc import Sequence
from typing import Any

from mapper.align.libraries.presets import options_from
from mapper.library.indexes import BidirectionalIndex, FMIndex, PathName
from mapper.output.statistics import full_report
from mapper.pipeline import align_files


def map_reads(
    index: BidirectionalIndex | PathName,
    reads: PathName,
    mates: PathName | None = None,
    *,
    output: PathName,
    output_format: str | None = None,
    threads: int = 1,
    max_errors: float | None = None,
    metric: str | None = None,
    report: str = "best",
    max_hits: int | None = None,
    end_to_end: bool = False,
    interleaved: bool = False,
    insert_size: tuple[int, int] | None = None,
    read_group: str | None = None,
    copy_tags: bool = False,
    sort: bool = False,
    mark_duplicates: bool = False,
    sort_memory: int | None = None,
    compression_level: int | None = None,
    shard: tuple[int, int] = (1, 1),
    preset: str | None = None,
    scores: Sequence[int] | None = None,
    min_score: int | None = None,
    forward_only: bool = False,
    paired_hits: bool = False,
    bisulfite: str | None = None,
    unmapped: PathName | Sequence[PathName] = (),
) -> dict[str, Any]:
    """Do what `eprmap align` does, and return the statistics that its `--stats` writes."""
    if not isinstance(index, FMIndex):
        index = BidirectionalIndex.open(index)
    options = options_from(
        preset,
        max_errors=max_errors,
        metric=metric,
        report=report,
        max_hits=max_hits,
        end_to_end=end_to_end,
        insert_size=insert_size,
        scores=None if scores is None else tuple(scores),
        min_score=min_score,
        forward_only=forward_only,
        paired_hits=paired_hits,
        bisulfite=bisulfite,
    )
    statistics = align_files(
        index._stored,
        reads,
        mates,
        output,
        options,
        output_format=output_format,
        threads=threads,
        interleaved=interleaved,
        read_group=read_group,
        copy_tags=copy_tags,
        sort=sort,
        mark_duplicates=mark_duplicates,
        sort_memory=sort_memory,
        compression_level=compression_level,
        shard=shard,
        unmapped=[unmapped] if isinstance(unmapped, str | os.PathLike) else unmapped,
    )
    return full_report(statistics)
