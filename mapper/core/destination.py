"""Where bytes go: a file that appears whole or not at all, or else a stream."""

import contextlib
import errno
import io
import os
import re
import select
import stat
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Self

from mapper.core.errors import EprmapError, ReaderGoneError
from mapper.core.replacing import check_removable, inherit_access

STANDARD_STREAM = "-"
OWN_DESCRIPTOR = re.compile(r"/(?:dev|proc/self)/fd/(\d+)")
DESCRIPTORS = {STANDARD_STREAM: 1, "/dev/stdout": 1, "/dev/stderr": 2}
SEQUENCE_SUFFIXES = (".gz", ".bgz", ".bz2", ".xz", ".zst", ".fq", ".fastq", ".fa", ".fasta", ".fna", ".faa")
LONGEST_ALLOCATION = 64 << 20
LONGEST_WRITE = 1 << 20  # longer ones make the kernel take huge pages for its cache, which can cost far more


def blame(name: str, error: OSError, action: str = "write") -> EprmapError:
    """The system's error as one line that names the file."""
    kind = ReaderGoneError if error.errno == errno.EPIPE else EprmapError
    return kind(f"{name}: cannot {action}: {error.strerror or error}")


@contextlib.contextmanager
def blamed_on(name: str, action: str = "write") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise blame(name, error, action) from error


def descriptor_of(path: str) -> int | None:
    match = OWN_DESCRIPTOR.fullmatch(path)
    return int(match[1]) if match else DESCRIPTORS.get(path)


def identity(path: str, standard_stream: int) -> object:
    """Equal for all names of one regular file, present or to come. None for anything else."""
    try:
        status = os.stat(standard_stream if path == STANDARD_STREAM else path)
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def check_distinct(outputs: Sequence[str], inputs: Sequence[str]) -> None:
    read = {identity(path, 0) for path in inputs if path == STANDARD_STREAM or os.path.exists(path)} - {None}
    written = set()
    for path in outputs:
        file = identity(path, 1)
        if file in read:
            raise EprmapError(f"{display_name(path)}: the output is also an input; choose another name")
        target = file or descriptor_of(path)
        if target is not None and target in written:
            raise EprmapError(f"{display_name(path)}: two outputs would go to the same place")
        written.add(target)


def display_name(path: str) -> str:
    return "standard output" if path == STANDARD_STREAM else path


class Destination:
    """A stream: a pipe, a device or an inherited descriptor. What is written is out at once."""

    path: str | None = None  # of a file that `commit` puts in place

    def __init__(self, name: str, descriptor: int, action: str = "write") -> None:
        self.name = name
        self.action = action
        self.file = io.FileIO(descriptor, "w")
        self.send: Callable[[memoryview], int | None] = self.file.write  # or a library's way to the same file

    def write(self, data: bytes | memoryview, longest: int = LONGEST_WRITE) -> None:
        rest = memoryview(data)
        try:  # `blamed_on` would hold the GIL for longer than all the rest
            while rest:
                written = self.send(rest[:longest])
                if written is None:  # the process that shares this pipe made it non-blocking
                    select.select([], [self.file], [])
                else:
                    rest = rest[written:]
        except OSError as error:
            raise blame(self.name, error, self.action) from error

    def write_if_possible(self, data: bytes, patience: float | None) -> None:
        """A few last bytes, unless they fail or would wait for longer than `patience` seconds."""
        with contextlib.suppress(OSError, ValueError):
            if select.select([], [self.file], [], patience)[1]:
                self.file.write(data)

    def reserve(self, size: int) -> None:
        """Meet a full disk now, not after the long work. A stream has none."""

    def sync(self) -> None:
        """Make what was written outlast a power cut, which a stream cannot."""

    def flush(self) -> None:
        """Network file systems report a full disk only when a descriptor is closed."""
        with blamed_on(self.name, self.action):
            os.close(os.dup(self.file.fileno()))

    def commit(self) -> None:
        self.flush()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()


class Scratch(Destination):
    """A temporary file on the way to an output. It has no name, so nothing can leave it behind."""

    def __init__(self, output: Destination | None = None) -> None:
        import tempfile  # slow to import

        self.folder = os.path.dirname(output.path) if output and output.path else tempfile.gettempdir()
        name = f"{output.name}: temporary files in {self.folder}" if output else self.folder
        with blamed_on(name), tempfile.TemporaryFile(dir=self.folder) as file:
            super().__init__(name, os.dup(file.fileno()))

    def read(self, start: int, size: int) -> bytes:
        try:
            return os.pread(self.file.fileno(), size, start)
        except OSError as error:
            raise blame(self.name, error, "read") from error


def open_nameless(folder: str) -> int | None:
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None


class AtomicFile(Destination):
    """A file with no name until `commit`, so that not even SIGKILL leaves part of it behind.

    Where the file system has no such files, a hidden name ending in .partial stands in. Whoever has the
    earlier file open keeps it.
    """

    path: str

    def __init__(self, name: str, action: str) -> None:
        self.path = os.path.realpath(name)
        check_removable(self.path)
        folder = os.path.dirname(self.path)
        self.partial = os.path.join(folder, f".eprmap-{os.urandom(6).hex()}.partial")
        descriptor = open_nameless(folder)
        self.nameless = descriptor is not None
        if descriptor is None:
            descriptor = os.open(self.partial, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
        super().__init__(name, descriptor, action)
        inherit_access(descriptor, self.path)
        self.size = self.allocated = 0

    def write(self, data: bytes | memoryview, longest: int = LONGEST_WRITE) -> None:
        self.size += len(data)
        # Allocating in long steps halves the time of writing, which is serial. A file system without
        # nameless files tends to lack this too, and the C library would then imitate it slowly.
        if self.nameless and self.size > self.allocated:
            start, self.allocated = self.allocated, self.size + min(self.size, LONGEST_ALLOCATION)
            with contextlib.suppress(OSError):  # what is left of the disk may still do
                os.posix_fallocate(self.file.fileno(), start, self.allocated - start)
        super().write(data, longest)

    def reserve(self, size: int) -> None:
        """Allocating can be slow, so it only settles doubts."""
        try:
            disk = os.fstatvfs(self.file.fileno())
            if disk.f_bavail * disk.f_frsize < size and hasattr(os, "posix_fallocate"):
                os.posix_fallocate(self.file.fileno(), 0, size)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise blame(self.name, error, self.action) from error

    def sync(self) -> None:
        self.flush()
        with blamed_on(self.name, self.action):
            os.fsync(self.file.fileno())

    def flush(self) -> None:
        with blamed_on(self.name, self.action):
            self.size = self.file.truncate()
        self.allocated = self.size
        super().flush()

    def commit(self) -> None:
        self.flush()
        with blamed_on(self.name, self.action):
            if self.nameless:
                # Any folder descriptor makes Python call linkat, which alone follows the link in /proc.
                os.link(f"/proc/self/fd/{self.file.fileno()}", self.partial, src_dir_fd=self.file.fileno())
            os.replace(self.partial, self.path)

    def __exit__(self, *failure: object) -> None:
        super().__exit__(*failure)
        with contextlib.suppress(OSError):
            os.unlink(self.partial)


def check_suffix(path: str, others: Sequence[str], advice: str) -> None:
    """A name that belongs to another kind of file is a slip, and may be that of the user's only copy."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix in (*SEQUENCE_SUFFIXES, *others):
        raise EprmapError(f"{path}: the output would not be a {suffix} file; name it {advice}")


def check_writable(path: str) -> None:
    """Refuse now what would otherwise fail after the work is done."""
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.basename(path) or os.path.isdir(path):
        raise EprmapError(f"{path!r} is a folder; give the output a file's name")
    if not os.path.isdir(folder):
        raise EprmapError(f"{path}: cannot write: the folder {folder} does not exist")
    with blamed_on(path), contextlib.suppress(FileNotFoundError):
        os.stat(path)  # fails for a name that is too long, or a loop of links
        if not os.access(path, os.W_OK):
            raise EprmapError(f"{path}: cannot write: the file is read-only")


def open_file(path: str, action: str = "write") -> Destination:
    with blamed_on(path, action):
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a FIFO is not ours to replace
            return Destination(path, os.open(path, os.O_WRONLY), action)
        return AtomicFile(path, action)


def open_destination(path: str) -> Destination:
    """A file, or standard output or another inherited descriptor by its usual names."""
    descriptor = descriptor_of(path)
    if descriptor is None:
        check_writable(path)
        return open_file(path)
    with blamed_on(display_name(path)):
        return Destination(display_name(path), os.dup(descriptor))


def open_spool(buffering: int = -1) -> IO[bytes]:
    """A file that has no name, so that not even SIGKILL leaves it behind. On Linux it needs no disk."""
    if hasattr(os, "memfd_create"):
        return open(os.memfd_create("spool"), "w+b", buffering)
    import tempfile  # slow to import

    return tempfile.TemporaryFile(buffering=buffering)
