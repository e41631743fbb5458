"""Memory on huge pages, where a random access seldom misses the TLB as well as the cache."""

import mmap
import os
from contextlib import suppress


def ask_for_huge_pages(mapping: mmap.mmap) -> None:
    with suppress(AttributeError, OSError):  # only Linux has them, and not every kernel
        mapping.madvise(mmap.MADV_HUGEPAGE)


def read_head(descriptor: int, size: int) -> bytes:
    """Without read-ahead, which would go on through a later mapping and cache the file in small pages."""
    _advise(descriptor, "POSIX_FADV_RANDOM")
    head = os.read(descriptor, size)
    _advise(descriptor, "POSIX_FADV_NORMAL")
    return head


def _advise(descriptor: int, advice: str) -> None:
    with suppress(AttributeError, OSError):  # macOS takes none
        os.posix_fadvise(descriptor, 0, 0, getattr(os, advice))


def allocate(size: int) -> memoryview:
    """Zeros that take up memory only once written, and go back to the system when dropped."""
    try:
        mapping = mmap.mmap(-1, max(size, 1), flags=mmap.MAP_PRIVATE)
    except (OSError, OverflowError) as error:
        raise MemoryError(f"cannot allocate {size:,} bytes") from error
    ask_for_huge_pages(mapping)
    return memoryview(mapping)[:size]
