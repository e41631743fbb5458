"""BAM records become pysam's objects."""

import struct
from collections.abc import Iterable, Iterator
from itertools import chain

from pysam import AlignedSegment, AlignmentFile, AlignmentHeader

from mapper.core.destination import open_spool
from mapper.output.bgzf import END_OF_FILE
from mapper.output.header import Contigs
from mapper.output.htslib import Header, silenced

LEAST_FILE_SIZE = 1 << 13
USUAL_FILE_SIZE = 1 << 19
HEADERS_IN_FILE = 20  # its records take so many times the header's bytes, or reading the header would not pay

# htslib warns of a BAM that does not end as BGZF does, so a last record holds those bytes as a tag.
_LAST = struct.pack("<iiBBHHHIiii", -1, -1, 2, 0, 0, 0, 4, 0, -1, -1, 0) + b"*\0xxBC"
_LAST += struct.pack("<I", len(END_OF_FILE)) + END_OF_FILE
LAST_RECORD = struct.pack("<I", len(_LAST)) + _LAST


class SegmentMaker:
    """pysam reads records from an uncompressed file in half the time that it takes to parse their lines."""

    def __init__(self, header_text: bytes, contigs: Contigs) -> None:
        self.header = AlignmentHeader.from_text(header_text.decode())
        with silenced():
            self.bam_header = Header(header_text, contigs.names, contigs.lengths)
        self.least_size = LEAST_FILE_SIZE + HEADERS_IN_FILE * len(self.bam_header.encoded)

    def segments(self, blocks: Iterable[memoryview]) -> Iterator[AlignedSegment]:
        return chain.from_iterable(map(self.segments_of, self.joined(blocks)))

    def joined(self, blocks: Iterable[memoryview]) -> Iterator[bytearray]:
        records = bytearray()
        for block in blocks:
            records += block
            if len(records) >= max(self.least_size, USUAL_FILE_SIZE):
                yield records
                records = bytearray()
        if records:
            yield records

    def segments_of(self, records: bytearray) -> list[AlignedSegment]:
        if len(records) < self.least_size:
            lines = self.bam_header.as_sam(memoryview(records)).decode().splitlines()
            return [AlignedSegment.fromstring(line, self.header) for line in lines]
        with open_spool() as spool:
            spool.writelines([self.bam_header.encoded, records, LAST_RECORD])
            spool.seek(0)
            with AlignmentFile(spool) as file:
                return list(file)[:-1]
