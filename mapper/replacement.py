"""A file that takes its place whole or not at all."""

import contextlib
import os
import stat


def open_nameless(folder: str) -> int | None:
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None


class Replacement:
    """A file with no name until `commit`, so that not even SIGKILL leaves part of it behind.

    Where the file system has no such files, a hidden name ending in .partial stands in. Whoever has the
    earlier file open keeps it. The caller closes `descriptor`, and calls `discard` whatever happens.
    """

    def __init__(self, name: str) -> None:
        self.path = os.path.realpath(name)
        self.folder = os.path.dirname(self.path)
        self.partial = os.path.join(self.folder, f".eprmap-{os.urandom(6).hex()}.partial")
        descriptor = open_nameless(self.folder)
        self.nameless = descriptor is not None
        if descriptor is None:
            descriptor = os.open(self.partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self.descriptor = descriptor

    def commit(self) -> None:
        with contextlib.suppress(OSError):  # an earlier file's permissions, if there is one
            os.chmod(self.descriptor, stat.S_IMODE(os.stat(self.path).st_mode))
        if self.nameless:
            # Any folder descriptor makes Python call linkat, which alone follows the link in /proc.
            os.link(f"/proc/self/fd/{self.descriptor}", self.partial, src_dir_fd=self.descriptor)
        os.replace(self.partial, self.path)

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            os.unlink(self.partial)
