"""How much memory this process may have."""

import contextlib
import mmap
import os
from collections.abc import Iterator
from pathlib import Path

MEMBERSHIPS = Path("/proc/self/cgroup")
CGROUPS = Path("/sys/fs/cgroup")


def limit_files() -> Iterator[Path]:
    """Of this process's cgroup and those above it. A container sees its own cgroup at the root."""
    for line in MEMBERSHIPS.read_text(errors="surrogateescape").splitlines():
        _, controllers, name = line.split(":", 2)
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:  # version 2
                yield from (CGROUPS / folder / "memory.max", CGROUPS / folder / "memory.high")
            elif "memory" in controllers.split(","):
                yield CGROUPS / "memory" / folder / "memory.limit_in_bytes"


def allowed_memory() -> int:
    """The machine's bytes, or fewer under a cgroup's limit, such as Slurm and containers set."""
    limits = [os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE]
    with contextlib.suppress(OSError):
        for file in limit_files():
            with contextlib.suppress(OSError, ValueError):  # "max" is no limit
                limits.append(int(file.read_text()))
    return min(limits)


def check_room(size: int) -> None:
    """Raise MemoryError here, before a library that would crash if it could not have so many bytes."""
    try:
        mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE).close()
    except OSError:
        raise MemoryError from None
