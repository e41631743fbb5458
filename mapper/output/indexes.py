"""The index beside a sorted file: its names, and how both are put in place."""

import contextlib
import os
from collections.abc import Iterable
from typing import IO

from mapper.core.destination import Destination, blamed_on

LONGEST_BAI_CONTIG = 2**29  # and for TBI
TABIX_SUFFIXES = (".tbi", ".csi")


def take_content(spool: IO[bytes]) -> bytes:
    spool.seek(0)
    content = spool.read()
    spool.seek(0)
    spool.truncate()
    return content


def stale_indexes(
    file: Destination, names: Iterable[str], index: Destination | None
) -> list[tuple[str, str]]:
    """Each name, and what to remove. An earlier file's index would give wrong answers about this one."""
    if file.path is None:
        return []
    return [
        (name, os.path.realpath(name) if index is not None and name == index.name else name) for name in names
    ]


def commit_indexed(file: Destination, index: Destination | None, stale: Iterable[tuple[str, str]]) -> None:
    file.flush()
    for name, path in stale:
        with blamed_on(name), contextlib.suppress(FileNotFoundError):
            os.unlink(path)
    file.commit()
    if index is not None:
        index.commit()
        with contextlib.suppress(OSError):
            os.utime(index.name)  # htslib warns of an index that is older than its file
