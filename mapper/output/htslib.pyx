"""Files and their indexes, as htslib writes them."""

cimport libc.errno

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from mapper.core.bam cimport FLAG_UNMAPPED, BamRecord, record_size, record_span
from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.htslib cimport Functions, Text, load_functions, require
from mapper.core.vector cimport Vector, allocate_zeros, append_many, release
from mapper.output.extents cimport Extent

import contextlib
import os
import struct

from mapper.core.destination import open_spool
from mapper.output.bgzf import BLOCK_CONTENT


cdef enum:
    SMALLEST_BIN_BITS = 14
    OFFSET_BITS = 16  # of a virtual offset; the block's start lies above them
    END_OF_RECORDS = -1

# htslib's number, and the levels for 2^29 or 2^32 bases.
INDEX_KINDS = {".bai": (1, 5), ".tbi": (2, 5), ".csi": (0, 6)}

cdef BufferPool extent_pool = BufferPool()
cdef Functions hts
load_functions(&hts)


@contextlib.contextmanager
def silenced():
    """A failure is told in one line of ours. The setting is the whole process's, and runs may overlap."""
    level = hts.hts_get_log_level()
    hts.hts_set_log_level(0)
    try:
        yield
    finally:
        if level:
            hts.hts_set_log_level(level)


cdef class Reader:
    """BAM that lies in memory, as htslib's records."""

    cdef void* source
    cdef void* record

    def __cinit__(self, const uint8_t[::1] data):
        """htslib takes over the copy. A zero comes first, lest the data look like gzip."""
        cdef size_t size = data.shape[0] + 1
        cdef char* copy
        cdef void* stream
        with nogil:
            copy = <char*>allocate_zeros(size)
            memcpy(copy + 1, &data[0], size - 1)
            stream = hts.hopen(b"mem:", b"r:", copy, size)
            require(stream != NULL)
            self.source, self.record = hts.bgzf_hopen(stream, b"r"), hts.bam_init1()
            require(self.source != NULL and self.record != NULL and hts.bgzf_getc(self.source) == 0)

    def __dealloc__(self):
        hts.bgzf_close(self.source)
        hts.bam_destroy1(self.record)

    cdef bint advance(self) except -1 nogil:
        cdef int status = hts.bam_read1(self.source, self.record)
        require(status >= END_OF_RECORDS)
        return status != END_OF_RECORDS


cdef void* read_header(bytes encoded) except NULL:
    """Through a file: to read from memory, htslib first loads its plugins, which takes 12 ms."""
    with open_spool() as spool:
        spool.write(encoded)
        spool.seek(0)
        descriptor = os.dup(spool.fileno())
    cdef void* stream = hts.hdopen(descriptor, b"r")
    require(stream != NULL)
    cdef void* source = hts.bgzf_hopen(stream, b"r")
    require(source != NULL)
    cdef void* header = hts.bam_hdr_read(source)
    hts.bgzf_close(source)
    require(header != NULL)
    return header


cdef class Header:
    """The text stays as it is, which htslib's parser would not promise for an unaligned BAM's lines."""

    cdef void* header
    cdef readonly bytes encoded  # as a BAM begins

    def __cinit__(self, bytes text, names, lengths):
        parts = [struct.pack("<4sI", b"BAM\1", len(text)), text, struct.pack("<I", len(names))]
        for name, length in zip(names, lengths):
            name = name.encode(errors="surrogateescape")
            parts.append(struct.pack(f"<I{len(name) + 1}sI", len(name) + 1, name, length))
        self.encoded = b"".join(parts)
        self.header = read_header(self.encoded)

    def __dealloc__(self):
        hts.sam_hdr_destroy(self.header)

    def as_sam(self, records):
        """The lines for BAM records. Any thread may ask."""
        cdef Reader reader = Reader(records)
        cdef Text line = Text(0, 0, NULL)
        cdef Vector lines = Vector(NULL, 0, 0)
        try:
            with nogil:
                while reader.advance():
                    require(hts.sam_format1(self.header, reader.record, &line) >= 0)
                    memcpy(append_many(&lines, line.length + 1, 1), line.characters, line.length)
                    lines.data[lines.count - 1] = c"\n"
            return lines.data[: lines.count] if lines.count else b""
        finally:
            free(line.characters)
            release(&lines)


cdef class HtsFile:
    """Writes to a copy of the descriptor. `mode` is that of hts_open, with its options."""

    cdef int descriptor
    cdef void* stream
    cdef void* file
    cdef Header header

    def __cinit__(self, int descriptor, str mode):
        self.descriptor = os.dup(descriptor)
        self.stream = hts.hdopen(self.descriptor, b"w")
        require(self.stream != NULL)
        self.file = hts.hts_hopen(self.stream, b"-", mode.encode())
        require(self.file != NULL)

    def __dealloc__(self):
        if self.file != NULL:
            hts.hts_close(self.file)

    def write(self, const uint8_t[::1] data):
        """SAM lines or BGZF blocks. The second call empties the buffer; hflush would wait for the disk."""
        with nogil:
            require(hts.hwrite2(self.stream, &data[0], data.shape[0], 0) >= 0)
            require(hts.hwrite2(self.stream, b"", 0, 0) >= 0)
        return data.shape[0]

    def write_header(self, Header header not None):
        self.header = header
        with nogil:
            require(hts.sam_hdr_write(self.file, header.header) >= 0)
        self.write(b"")

    def use_reference(self, str fasta):
        require(hts.hts_set_fai_filename(self.file, os.fsencode(fasta)) >= 0)

    def index_into(self, str path):
        """For CRAM. The index is whole after `close`."""
        require(hts.sam_idx_init(self.file, self.header.header, 0, os.fsencode(path)) >= 0)

    def encode(self, records):
        """BAM records become CRAM."""
        cdef Reader reader = Reader(records)
        with nogil:
            libc.errno.errno = 0
            while reader.advance():
                require(hts.sam_write1(self.file, self.header.header, reader.record) >= 0)

    def close(self):
        """Write what is left, and the end mark."""
        cdef void* file = self.file
        self.file = NULL
        with nogil:
            require(hts.hts_close(file) >= 0)

    def detach(self):
        """From now on nothing reaches the file: neither an end mark, nor what a thread is still writing."""
        if self.file != NULL:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self.descriptor, inheritable=False)


def extents_of(const uint8_t[::1] records):
    """What `BamIndex.add` must know of whole records. Any thread may ask."""
    cdef Buffer extents = extent_pool.take(0)
    cdef const BamRecord* record
    cdef size_t done = 0
    with nogil:
        while done < <size_t>records.shape[0]:
            record = <const BamRecord*>&records[done]
            (<Extent*>append_many(&extents.content, sizeof(Extent), 1))[0] = Extent(
                record.contig, record.position, record.position + max(record_span(record), 1u),
                record_size(record), not record.flags & FLAG_UNMAPPED
            )
            done += record_size(record)
    return memoryview(extents)


cdef class BamIndex:
    """BAI, TBI or CSI, made as the file is written. All blocks but the last must be full."""

    cdef void* index
    cdef int kind
    cdef uint64_t block_start, within  # where the next record starts

    def __cinit__(self, str suffix, int contig_count, uint64_t header_size):
        self.kind, levels = INDEX_KINDS[suffix]
        self.block_start = header_size
        self.index = hts.hts_idx_init(contig_count, self.kind, self.offset(), SMALLEST_BIN_BITS, levels)
        require(self.index != NULL)

    def __dealloc__(self):
        hts.hts_idx_destroy(self.index)

    cdef inline uint64_t offset(self) noexcept nogil:
        return self.block_start << OFFSET_BITS | self.within

    def add(self, const uint8_t[::1] extents, const uint32_t[::1] block_sizes):
        """The next records, and the deflated sizes of the blocks that they fill up."""
        cdef const Extent* first = <const Extent*>&extents[0]
        cdef uint64_t full = BLOCK_CONTENT
        cdef size_t block = 0
        cdef Extent each
        with nogil:
            for each in first[: extents.shape[0] // sizeof(Extent)]:
                self.within += each.size
                while self.within >= full:
                    self.block_start, self.within = self.block_start + block_sizes[block], self.within - full
                    block += 1
                require(not hts.hts_idx_push(
                    self.index, each.contig, each.start, each.end, self.offset(), each.mapped
                ))

    def describe(self, bytes layout not None):
        """Tell tabix the columns and the contigs of a table."""
        require(hts.hts_idx_set_meta(self.index, len(layout), layout, True) >= 0)

    def save(self, str path):
        require(hts.hts_idx_finish(self.index, self.offset()) >= 0)
        require(hts.hts_idx_save_as(self.index, NULL, os.fsencode(path), self.kind) >= 0)
