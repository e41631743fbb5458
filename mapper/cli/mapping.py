"""The run of `eprmap align` and `eprmap mem`."""

import shlex
import sys
import time
from collections.abc import Callable

from mapper.cli.log import Log
from mapper.core.options import Options
from mapper.index.stored import StoredIndex
from mapper.pipeline.reports import summary
from mapper.pipeline.run import align_files


def map_files(
    index: StoredIndex,
    reads: str,
    mates: str | None,
    options: Options,
    log: Log,
    tell: Callable[[str], None] | None = None,
) -> str:
    """Give the summary, to be told once the progress bar has gone. Notes go to `tell`, or else the log."""
    statistics = align_files(
        index,
        reads,
        mates,
        options,
        command_line=shlex.join(["eprmap", *sys.argv[1:]]),
        progress=log.progress,
        tell=tell or log.tell,
        start_up=time.process_time(),
    )
    return summary(statistics)
