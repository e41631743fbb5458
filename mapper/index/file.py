"""Opening, verifying and describing an index file."""

import os
import stat
from collections.abc import Callable

from mapper.core.errors import EprmapError
from mapper.index.layout import (
    ALT,
    CIRCULAR,
    HEADER_BYTES,
    KINDS,
    LAST_FIELDS,
    LAST_FIELDS_AT,
    MAGIC,
    PREAMBLE,
    VERSION,
    Header,
)
from mapper.index.mapped_file import CHECKSUM_STEP, MappedFile
from mapper.index.pages import read_head
from mapper.index.spellings import as_written
from mapper.index.stored import StoredIndex

COMPRESSION_MAGICS = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
REBUILD = "build it again with `eprmap index`"


class OpenIndex(StoredIndex):
    file: MappedFile


def open_index(
    path: str | os.PathLike[str], threads: int = 1, guard: Callable[[MappedFile], None] = lambda _: None
) -> StoredIndex:
    """Map an index, having compared every byte of it with its checksums. `guard` gets the file first."""
    name = os.fspath(path)
    try:
        file = _map_file(name)
        guard(file)
        file.compare_checksums(threads)
        extents = file.header.extents()
        sections = {key: file.contents[start : start + size] for key, (start, size) in extents.items()}
        index = OpenIndex(name, file.header, file.header.alphabet(), sections)
    except OSError as error:
        raise EprmapError(f"{name}: cannot open the index: {error.strerror}") from error
    except ValueError as error:
        raise EprmapError(f"{name}: the index is damaged ({error}); {REBUILD}") from error
    index.file = file
    return index


def check_unchanged(index: StoredIndex) -> None:
    """Raises EprmapError if its file has been overwritten since it was opened."""
    if isinstance(index, OpenIndex):
        index.file.check_unchanged()


def has_magic(path: str) -> bool:
    """Whether a regular file begins as an index does."""
    with open(path, "rb") as file:
        return read_head(file.fileno(), len(MAGIC)) == MAGIC


def verify_index(path: str | os.PathLike[str]) -> None:
    """Check every byte as opening does, and each contig's letters against its MD5."""
    from hashlib import md5

    index = open_index(path)
    for contig, (name, length, expected) in enumerate(
        zip(index.names, index.lengths, index.checksums, strict=True)
    ):
        digest = md5(usedforsecurity=False)
        for start in range(0, length, CHECKSUM_STEP):
            digest.update(as_written(index, contig, start, min(start + CHECKSUM_STEP, length)))
        if digest.hexdigest() != expected:
            raise EprmapError(f"{index.path}: the index is damaged (the MD5 of {name} differs); {REBUILD}")


def require_plain(index: StoredIndex) -> None:
    if index.header.bisulfite:
        raise EprmapError(
            f"{index.path}: a bisulfite index serves only to map reads; build another without --bisulfite"
        )


def describe_index(index: StoredIndex) -> dict[str, str]:
    header = index.header
    return {
        "format version": str(header.version),
        "alphabet": f"{index.alphabet.name} ({index.alphabet.size} symbols)",
        "contigs": f"{header.contig_count:,}",
        "ALT contigs": f"{sum(bool(mark & ALT) for mark in index.marks):,}",
        "circular contigs": f"{sum(bool(mark & CIRCULAR) for mark in index.marks):,}",
        "spliced transcripts": f"{header.transcript_count:,}",
        "junctions": f"{len(index.transcripts.introns()):,}",
        "length": f"{header.length:,}",
        "ambiguous letters": f"{index.ambiguous_count:,}",
        "bidirectional": "yes" if header.bidirectional else "no",
        "bisulfite": "yes" if header.bisulfite else "no",
        "suffix array sampling": str(header.sa_sampling),
        "k-mer length": str(header.kmer_length),
        "file size": f"{header.file_size():,} bytes ({header.file_size() / header.length:.2f} a letter)",
    }


def _map_file(name: str) -> MappedFile:
    # Without O_NONBLOCK, opening a FIFO would wait for a writer.
    descriptor = os.open(name, os.O_RDONLY | os.O_NONBLOCK)
    try:
        status = os.fstat(descriptor)
        if not stat.S_ISREG(status.st_mode):
            raise EprmapError(f"{name}: an index must be a regular file, not a folder or a pipe")
        header = _read_header(name, read_head(descriptor, HEADER_BYTES))
        if status.st_size != header.file_size():
            fault = "truncated" if status.st_size < header.file_size() else "damaged"
            sizes = f"{status.st_size:,} bytes instead of {header.file_size():,}"
            raise EprmapError(f"{name}: the index is {fault} ({sizes}); {REBUILD}")
        return MappedFile(name, descriptor, header)
    finally:
        os.close(descriptor)


def _read_header(name: str, start: bytes) -> Header:
    if not MAGIC.startswith(start[: len(MAGIC)]):
        raise EprmapError(f"{name}: {_explain_other_file(name, start)}")
    version = PREAMBLE.unpack_from(start)[1] if len(start) >= PREAMBLE.size else VERSION
    if version > VERSION:
        raise EprmapError(
            f"{name}: the index has format version {version}, newer than this eprmap's {VERSION}; "
            f"upgrade eprmap, or {REBUILD}"
        )
    if len(start) < HEADER_BYTES:
        raise EprmapError(f"{name}: the index is truncated ({len(start)} bytes); {REBUILD}")
    kind = LAST_FIELDS.unpack_from(start, LAST_FIELDS_AT)[0]
    if version > 1 and kind not in KINDS:
        raise EprmapError(
            f"{name}: the index is of a kind ({kind}) that this eprmap does not know; "
            f"upgrade eprmap, or {REBUILD}"
        )
    return Header.unpack(start)


def _explain_other_file(name: str, start: bytes) -> str:
    from shlex import quote

    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    command = f"`eprmap index {quote(name)}`"
    if text.startswith((b">", b";")):
        return f"this is a FASTA file, not an index; run {command} and give the .idx file that it writes"
    if text.startswith(b"@"):
        return "this looks like reads, not an index; the index comes first, and `eprmap index` makes one"
    if start.startswith(COMPRESSION_MAGICS):
        return f"this is a compressed file, not an index; if it is the reference, run {command} first"
    return "this is not an eprmap index; `eprmap index` makes one from a FASTA file"
