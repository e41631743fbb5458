"""Where bytes go: a file that appears whole or not at all, or else a stream."""

import contextlib
import errno
import io
import os
import re
import select
import stat
from collections.abc import Iterator, Sequence
from typing import Self

from mapper.errors import EprmapError, ReaderGoneError
from mapper.replacement import Replacement

STANDARD_STREAM = "-"
OWN_DESCRIPTOR = re.compile(r"/(?:dev|proc/self)/fd/(\d+)")
DESCRIPTORS = {STANDARD_STREAM: 1, "/dev/stdout": 1, "/dev/stderr": 2}
SEQUENCE_SUFFIXES = (".gz", ".bgz", ".bz2", ".xz", ".zst", ".fq", ".fastq", ".fa", ".fasta", ".fna", ".faa")
LONGEST_ALLOCATION = 64 << 20
LONGEST_WRITE = 1 << 20  # longer ones make the kernel take huge pages for its cache, which can cost far more


def blame(name: str, error: OSError) -> EprmapError:
    """The system's error as one line that names the file."""
    kind = ReaderGoneError if error.errno == errno.EPIPE else EprmapError
    return kind(f"{name}: cannot write: {error.strerror or error}")


@contextlib.contextmanager
def blamed_on(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise blame(name, error) from error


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

    def __init__(self, name: str, descriptor: int) -> None:
        self.name = name
        self.file = io.FileIO(descriptor, "w")

    def write(self, data: bytes | memoryview) -> None:
        rest = memoryview(data)
        try:  # `blamed_on` would hold the GIL for longer than all the rest
            while rest:
                written = self.file.write(rest[:LONGEST_WRITE])
                if written is None:  # the process that shares this pipe made it non-blocking
                    select.select([], [self.file], [])
                else:
                    rest = rest[written:]
        except OSError as error:
            raise blame(self.name, error) from error

    def write_if_possible(self, data: bytes, patience: float | None) -> None:
        """A few last bytes, unless they fail or would wait for longer than `patience` seconds."""
        with contextlib.suppress(OSError, ValueError):
            if select.select([], [self.file], [], patience)[1]:
                self.file.write(data)

    def flush(self) -> None:
        """Network file systems report a full disk only when a descriptor is closed."""
        with blamed_on(self.name):
            os.close(os.dup(self.file.fileno()))

    def commit(self) -> None:
        self.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        with contextlib.suppress(OSError):
            self.file.close()


class AtomicFile(Destination):
    """A file that appears only on `commit`."""

    path: str

    def __init__(self, name: str) -> None:
        self.replacement = Replacement(name)
        self.path = self.replacement.path
        super().__init__(name, self.replacement.descriptor)
        self.size = self.allocated = 0

    def write(self, data: bytes | memoryview) -> None:
        self.size += len(data)
        # Allocating in long steps halves the time of writing, which is serial. A file system without
        # nameless files tends to lack this too, and the C library would then imitate it slowly.
        if self.replacement.nameless and self.size > self.allocated:
            start, self.allocated = self.allocated, self.size + min(self.size, LONGEST_ALLOCATION)
            with contextlib.suppress(OSError):  # what is left of the disk may still do
                os.posix_fallocate(self.file.fileno(), start, self.allocated - start)
        super().write(data)

    def flush(self) -> None:
        with blamed_on(self.name):
            self.file.truncate(self.size)
        self.allocated = self.size
        super().flush()

    def commit(self) -> None:
        self.flush()
        with blamed_on(self.name):
            self.replacement.commit()

    def __exit__(self, *failure: object) -> None:
        super().__exit__(*failure)
        self.replacement.discard()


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


def open_destination(path: str) -> Destination:
    descriptor = descriptor_of(path)
    with blamed_on(display_name(path)):
        if descriptor is not None:
            return Destination(display_name(path), os.dup(descriptor))
        check_writable(path)
        if os.path.exists(path) and not os.path.isfile(path):
            return Destination(path, os.open(path, os.O_WRONLY))
        return AtomicFile(path)
