"""Open the index that a command names, and notice when it stands in the wrong place."""

import os
from collections.abc import Sequence

from mapper.cli.ending import guard_index
from mapper.core.errors import EprmapError
from mapper.index.file import open_index
from mapper.index.stored import StoredIndex


def is_index(path: str) -> bool:
    try:
        return os.path.isfile(path) and open_index(path) is not None
    except EprmapError:
        return False


def open_given_index(path: str, later_arguments: Sequence[str | None], threads: int = 1) -> StoredIndex:
    try:
        return open_index(path, threads, guard_index)
    except EprmapError:
        for other in later_arguments:
            if other is not None and is_index(other):
                cause = f"is not an index, but {other} is: the arguments are swapped; the index comes first"
                raise EprmapError(f"{path}: {cause}") from None
        raise
