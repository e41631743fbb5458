"""The file's header, and the sections whose sizes follow from it. See docs/index-format.md."""

import struct
from contextlib import suppress
from dataclasses import astuple, dataclass, replace

from mapper.core.errors import EprmapError
from mapper.index.alphabet import CUSTOM, MAX_SYMBOLS, Alphabet, custom_alphabet, named_alphabet
from mapper.index.dictionary import dictionary_size

MAGIC = b"\x89EPRMAP\n"
VERSION = 3
KINDS = PLAIN_KIND, BISULFITE_KIND = 0, 1  # of the text as it is, and of that in mirror.pxd
SPACER = 512
CONVERTED_SYMBOLS = 3
ALIGNMENT = 64
MAX_LENGTH = 2**48
DEFAULT_SAMPLING = 2
SYMBOLS_PER_KMER = 4
BISULFITE_THINNING = 2  # of the samples and the k-mers by default, since the text is twice as long
MAX_SAMPLING = 2**16
MAX_KMER_LENGTH = 48
ALT = 1  # among a contig's marks: an alternative to a part of the primary assembly
CIRCULAR = 2
RUN_MAP_SHIFT = 14
RUN_BYTES = 16
TEXT_PADDING = 32
TILES_PADDING = 32

PREAMBLE = struct.Struct("<8sI")
FIELDS = struct.Struct("<I16s32s7Q")
LATER_FIELDS = struct.Struct("<3Q")  # from version 3: the transcripts, their exons, and whether it has tiles
LATER_FIELDS_AT = PREAMBLE.size + FIELDS.size
LAST_FIELDS = struct.Struct("<II")  # the kind and the number of spellings; zeros in version 1
HEADER_BYTES = 320
LAST_FIELDS_AT = HEADER_BYTES - LAST_FIELDS.size


def aligned(size: int) -> int:
    return -(-size // ALIGNMENT) * ALIGNMENT


def numbers_size(count: int, width: int) -> int:
    """The bytes of a bit-packed array, whose last number must be readable as a whole word."""
    return count * width // 8 + 8


def choose_kmer_length(symbol_count: int, length: int) -> int:
    """The longest k-mers whose table takes at most about a byte for each symbol of the text."""
    kmer_length = 1
    while symbol_count ** (kmer_length + 1) * SYMBOLS_PER_KMER <= length:
        kmer_length += 1
    return kmer_length


@dataclass(frozen=True)
class Header:
    bidirectional: bool
    alphabet_name: bytes
    symbol_letters: bytes  # the first letter of each symbol
    length: int
    contig_count: int
    names_size: int
    run_count: int
    sa_sampling: int
    kmer_length: int
    width: int  # bits in a row or a position
    spelling_count: int = 0
    version: int = VERSION
    kind: int = PLAIN_KIND
    transcript_count: int = 0
    exon_count: int = 0
    tiled: bool = False

    @property
    def bisulfite(self) -> bool:
        return self.kind == BISULFITE_KIND

    @property
    def indexed_length(self) -> int:
        return 2 * self.length + SPACER if self.bisulfite else self.length

    @property
    def indexed_symbols(self) -> int:
        return CONVERTED_SYMBOLS if self.bisulfite else self.symbol_count

    @property
    def symbol_count(self) -> int:
        return len(self.symbol_letters)

    @property
    def packed_text(self) -> bool:
        return self.alphabet_name == b"dna"

    def alphabet(self) -> Alphabet:
        name = self.alphabet_name.decode("latin-1")
        with suppress(EprmapError):
            letters = self.symbol_letters.decode("latin-1")
            alphabet = custom_alphabet(letters) if name == CUSTOM else named_alphabet(name)
            if symbol_letters(alphabet) == self.symbol_letters:
                return alphabet
        raise ValueError("its alphabet is unknown")

    def sizes(self) -> dict[str, int]:
        dictionary = dictionary_size(self.symbol_count, self.indexed_length + 1)
        sizes = {
            "names": self.names_size,
            "starts": 8 * (self.contig_count + 1),
            "digests": 16 * self.contig_count,
            "runs": RUN_BYTES * self.run_count,
            "run map": numbers_size(self.length >> RUN_MAP_SHIFT, 1),
            "text": (-(-self.length // 4) if self.packed_text else self.length) + TEXT_PADDING,
            "reverse": dictionary if self.bidirectional else 0,
            "forward": dictionary,
            "k-mers": numbers_size(self.indexed_symbols**self.kmer_length + 1, self.width),
            "samples": numbers_size(self.indexed_length // self.sa_sampling + 1, self.width),
        }
        if self.version > 1:
            sizes |= {"marks": self.contig_count, "spellings": RUN_BYTES * self.spelling_count}
        if self.version > 2:
            sizes |= {
                "exons": 16 * self.exon_count,
                "transcripts": 8 * (self.transcript_count + 1),
                "strands": self.transcript_count,
                "tiles": -(-self.length // 8) + TILES_PADDING if self.tiled else 0,
            }
        return sizes

    @property
    def trailer(self) -> struct.Struct:
        """The CRC-32 of the header and of each section."""
        return struct.Struct(f"<{1 + len(self.sizes())}I")

    def extents(self) -> dict[str, tuple[int, int]]:
        """Each section's offset and size."""
        extents, offset = {}, HEADER_BYTES
        for name, size in self.sizes().items():
            extents[name] = (offset, size)
            offset += aligned(size)
        return extents

    def file_size(self) -> int:
        return HEADER_BYTES + sum(map(aligned, self.sizes().values())) + self.trailer.size

    def is_plausible(self) -> bool:
        """Whether sizes can be worked out from the fields."""
        return (
            1 <= self.version <= VERSION
            and 0 <= self.spelling_count < (2**32 if self.version > 1 else 1)
            and 0 <= 2 * self.transcript_count <= self.exon_count
            and (self.version > 2 or not (self.exon_count or self.tiled))
            and 2 <= self.symbol_count <= MAX_SYMBOLS
            and (self.kind == PLAIN_KIND or (self.bisulfite and self.packed_text and self.version > 1))
            and 1 <= self.contig_count <= self.length <= self.indexed_length < MAX_LENGTH
            and self.width == (self.indexed_length + 1).bit_length()
            and 1 <= self.sa_sampling <= MAX_SAMPLING
            and 1 <= self.kmer_length <= MAX_KMER_LENGTH
            and self.file_size() < 2**63
        )

    def pack(self) -> bytes:
        *fields, spelling_count, version, kind, transcript_count, exon_count, tiled = astuple(self)
        if version > 2:
            table = LATER_FIELDS.pack(transcript_count, exon_count, tiled)
            table += b"".join(struct.pack("<Q", offset) for offset, _ in self.extents().values())
        else:
            table = b"".join(struct.pack("<2Q", *extent) for extent in self.extents().values())
        start = PREAMBLE.pack(MAGIC, version) + FIELDS.pack(*fields) + table
        return start.ljust(LAST_FIELDS_AT, b"\0") + LAST_FIELDS.pack(kind, spelling_count)

    @classmethod
    def unpack(cls, data: bytes) -> "Header":
        """Raises ValueError for anything that `pack` would not have written."""
        bidirectional, name, letters, *numbers = FIELDS.unpack_from(data, PREAMBLE.size)
        header = cls(bool(bidirectional), name.rstrip(b"\0"), letters.rstrip(b"\0"), *numbers)
        kind, spelling_count = LAST_FIELDS.unpack_from(data, LAST_FIELDS_AT)
        version = PREAMBLE.unpack_from(data)[1]
        header = replace(header, spelling_count=spelling_count, version=version, kind=kind)
        if version > 2:
            transcripts, exons, tiled = LATER_FIELDS.unpack_from(data, LATER_FIELDS_AT)
            header = replace(header, transcript_count=transcripts, exon_count=exons, tiled=bool(tiled))
        if not header.is_plausible() or header.pack() != data:
            raise ValueError("its header is inconsistent")
        return header


def symbol_letters(alphabet: Alphabet) -> bytes:
    return "".join(group[0] for group in alphabet.groups).encode()
