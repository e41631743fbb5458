"""Files read by several threads at once give what one reader gives: text, reads, chunks and errors."""

import gzip
import io
import os
import random
import struct
import threading
import zlib

import pytest
from input_files import DISGUISES, Read, bgzf, fastq, parts_of, random_reads, read_all
from isal import igzip

from mapper.errors import EprmapError
from mapper.formats.inflater import Inflater
from mapper.formats.parser import unpack
from mapper.formats.reads import open_reads
from mapper.formats.sources import SourceError, pieces_of
from mapper.formats.spans import SpanReader
from mapper.formats.streams import open_streams

MANY = 12  # threads
READS = random_reads(9000)  # more than is held back
CONTENT = fastq(READS)
HEADER = b"\x1f\x8b\x08\0\0\0\0\0\0\xff"


@pytest.fixture(autouse=True)
def short_spans(monkeypatch):
    monkeypatch.setattr("mapper.formats.spans.SPAN_SIZE", 20_011)


def deflated(content, level=6, memory=8, strategy=zlib.Z_DEFAULT_STRATEGY, flush=zlib.Z_NO_FLUSH):
    compressor = zlib.compressobj(level, zlib.DEFLATED, 31, memory, strategy)
    parts = [compressor.compress(part) + compressor.flush(flush) for part in parts_of(content, 30_000)]
    return b"".join(parts) + compressor.flush()


def with_every_field(content):
    fields = b"\x1f\x8b\x08\x1d\0\0\0\0\0\xff" + b"\4\0XY\0\0" + b"name\0" + b"comment\0"
    return fields + gzip.compress(content)[len(HEADER) :]


def in_members(compress, size):
    return lambda content: b"".join(map(compress, parts_of(content, size)))


PACKINGS = {
    "plain": lambda content: content,
    **{f"level {level}": lambda content, level=level: deflated(content, level) for level in (1, 6, 9)},
    "short blocks": lambda content: deflated(content, memory=1),
    "no matches": lambda content: deflated(content, strategy=zlib.Z_HUFFMAN_ONLY),
    "runs only": lambda content: deflated(content, strategy=zlib.Z_RLE),
    "flushed, as by pigz": lambda content: deflated(content, flush=zlib.Z_SYNC_FLUSH),
    "isal": lambda content: igzip.compress(content, 2),
    "BGZF": bgzf,
    "members": in_members(with_every_field, 100_000),
    "members with zeros": in_members(lambda part: gzip.compress(part) + bytes(len(part) % 7), 33_333),
    "every kind of block": in_members(
        lambda part: (
            deflated(part[:9000], 0)
            + deflated(part[9000:20_000], strategy=zlib.Z_FIXED)
            + deflated(part[20_000:])
        ),
        50_000,
    ),
}


def both_parts(path):
    """The text that came in spans, and that which was left to the serial reader."""
    with open_streams([path]) as (stream,):
        reader = SpanReader(stream, "FASTQ", 3)
        return b"".join(bytes(span.text) for span in reader.spans), b"".join(pieces_of(reader.rest))


def outcome(*paths, threads, **options):
    """Each chunk's reads, and then any error."""
    chunks = []
    try:
        with open_reads(*paths, threads=threads, **options) as source:
            for chunk in source:
                chunks.append(unpack(chunk.parse()))
    except EprmapError as error:
        return chunks, str(error)
    return chunks, None


def common_error(*paths, **options):
    chunks, error = outcome(*paths, threads=1, **options)
    assert outcome(*paths, threads=MANY, **options) == (chunks, error)
    return error


def awkward_text(seed):
    """Runs, periods, far repeats, and bytes so uneven that their codes are of every size."""
    generator = random.Random(seed)
    text = bytearray(b"@")
    while len(text) < 700_000:
        text += generator.randbytes(generator.randint(1, 40)) * generator.choice([1, 2, 30])
        text += bytes(min(255, int(generator.expovariate(0.3))) for _ in range(generator.randrange(300)))
        start = max(0, len(text) - generator.randint(1, 32_768))
        text += text[start : start + generator.randrange(400)]
    return bytes(text)


@pytest.mark.parametrize("packing", PACKINGS)
def test_all_text_comes_in_spans(write, packing):
    for content in (CONTENT, awkward_text(packing)):
        assert both_parts(write(PACKINGS[packing](content))) == (content, b"")


@pytest.mark.parametrize("packing", ["level 6", "short blocks", "flushed, as by pigz", "isal", "BGZF"])
def test_guesses_find_the_block_where_the_span_before_stops(packing):
    file, span = PACKINGS[packing](CONTENT * 2), 300_000
    inflater = Inflater(span, span, 1 << 22)
    inflater.load(io.BytesIO(file).readinto(inflater.data))
    assert inflater.inflate(0, True)
    for offset in range(span, len(file) - span, span):
        stop = inflater.stop
        inflater.load(io.BytesIO(file[offset:]).readinto(inflater.data))
        assert inflater.guess() == stop
    assert offset >= 3 * span


def test_gzip_stored_within_gzip_misleads_the_guess_but_not_the_text(write):
    content = b"@" + b"".join(deflated(part, memory=4) + part for part in parts_of(CONTENT, 100_000))
    assert both_parts(write(deflated(content))) == (content, b"")


def with_header_checksum(content):
    header = HEADER[:3] + b"\2" + HEADER[4:]
    return header + struct.pack("<H", zlib.crc32(header) & 0xFFFF) + gzip.compress(content)[len(HEADER) :]


@pytest.mark.parametrize(
    "compress",
    [
        lambda content: deflated(content, 0),
        lambda content: deflated(content, strategy=zlib.Z_FIXED),
        with_header_checksum,
    ],
    ids=["stored", "fixed", "header checksum"],
)
def test_the_serial_reader_takes_over_what_is_unusual(write, compress):
    path = write(gzip.compress(CONTENT) + compress(CONTENT))
    early, late = both_parts(path)
    assert early and late and early + late == CONTENT * 2
    assert read_all(path, threads=MANY) == READS * 2


def test_a_span_that_would_inflate_without_bound_is_left_to_the_serial_reader(write):
    content = CONTENT + b"\n" * 50_000_000
    early, late = both_parts(write(gzip.compress(content)))
    assert len(early) < 20_000_000 and early + late == content


@pytest.mark.parametrize("form", DISGUISES)
def test_every_form_gives_the_same_reads(write, form):
    assert read_all(write(DISGUISES[form](fastq(READS[:3000]))), threads=MANY) == READS[:3000]


def wrapped(text, width):
    return "\n".join(parts_of(text, width))


TEXTS = {
    "wrapped": fastq([Read(name, wrapped(bases, 9), wrapped(rest, 9)) for name, bases, rest, *_ in READS]),
    "FASTA": "".join(f">{read.name}\r\n{wrapped(read.bases, 31)}\n" for read in READS).encode(),
    "bulky": fastq(
        [read._replace(name=f"r {'x' * 9000 * len(read.bases)}"[:900_000]) for read in READS[:40]]
    ),
    "qualities like records": (b"@q\n" + b"A" * 400 + b"\n+\n" + b"@\nA\n+\nI\n" * 100) * 500,
    "marks out of place": b"".join(b"@r%d @a\nAC\n+@b\n@+\n" % number for number in range(30_000)),
}


@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.parametrize("packing", ["plain", "level 1"])
def test_chunks_are_those_of_one_reader(write, text, packing):
    assert common_error(write(PACKINGS[packing](TEXTS[text]))) is None


def test_mates_in_files_of_different_kinds(write):
    paths = write(gzip.compress(CONTENT), "1.fq"), write(CONTENT, "2.fq")
    assert read_all(*paths, threads=MANY) == [read for read in READS for _ in range(2)]
    assert "record 9000: is missing" in common_error(paths[0], write(fastq(READS[:-1]), "2.fq"))


@pytest.mark.parametrize("spans", [2, 3])
def test_a_plain_file_may_end_just_where_a_span_does(write, spans):
    content = fastq(READS[:500]).ljust(spans * 4 * 20_011, b"\n")
    assert read_all(write(content), threads=MANY) == READS[:500]


@pytest.mark.parametrize("packing", ["plain", "level 6", "BGZF", "every kind of block"])
def test_damage_anywhere_gives_the_error_of_one_reader(write, packing):
    generator = random.Random(packing)
    whole = PACKINGS[packing](CONTENT)
    errors = set()
    for _ in range(12):
        place = generator.randrange(len(whole))
        for damaged in (whole[:place], whole[:place] + generator.randbytes(3) + whole[place + 3 :]):
            errors.add(common_error(write(damaged)))
    assert len(errors) > 15


@pytest.mark.parametrize("packing", ["level 6", "BGZF"])
def test_damage_to_the_end_is_refused(write, packing):
    whole = PACKINGS[packing](CONTENT)
    flipped = [whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :] for place in (-2, -6)]
    cut = [whole[:-size] for size in (1, 4, 8, 9, 28)]
    for damaged in (*flipped, *cut, whole + b"junk", whole + b"\0\0junk", whole + HEADER[:2], whole + HEADER):
        assert "data is" in common_error(write(damaged))


@pytest.mark.parametrize("padding", [0, 9000, 14_000])
def test_a_match_may_not_reach_into_the_member_before(write, padding):
    compressor = zlib.compressobj(6, zlib.DEFLATED, -15, 1, zdict=CONTENT[-32_768:])
    content = fastq(READS[:150] + READS[-20:] * 200)
    body = compressor.compress(content) + compressor.flush()
    second = HEADER + body + struct.pack("<II", zlib.crc32(content), len(content))
    assert "corrupt" in common_error(write(gzip.compress(CONTENT) + bytes(padding) + second))


def test_a_window_that_is_too_short_for_the_matches_is_refused():
    window, text = CONTENT[:1000], CONTENT[:900]
    compressor = zlib.compressobj(
        6, zlib.DEFLATED, -15, zdict=b"#" + window
    )  # zlib never matches its first byte
    inflater = Inflater(1000, 1000, 1000)
    inflater.load(
        io.BytesIO(compressor.compress(text) + compressor.flush() + bytes(8)).readinto(inflater.data)
    )
    assert inflater.inflate(0, False)
    assert inflater.set_window(window[1:]) is None
    assert inflater.set_window(window) == window + text


def test_a_file_that_shrinks_under_the_serial_reader_is_refused(write):
    first = gzip.compress(CONTENT[:100_000] * 5)
    with open_streams([path := write(first + gzip.compress(CONTENT * 2) + b"junk")]) as (stream,):
        reader = SpanReader(stream, "FASTQ", 3)
        assert sum(map(len, reader.spans)) > 500_000
        os.truncate(path, len(first))
        with pytest.raises(SourceError, match="changed while it was read"):
            list(pieces_of(reader.rest))


@pytest.mark.parametrize("packing", ["plain", "level 1"])
def test_closing_early_ends_the_helpers_and_never_looks_like_the_end(write, packing):
    def helpers():
        return [thread for thread in threading.enumerate() if thread.name == "helper"]

    with open_reads(write(PACKINGS[packing](CONTENT * 4)), threads=MANY) as source:
        assert len(helpers()) == 3
    assert not helpers()
    with pytest.raises((EprmapError, ValueError), match="closed"):
        list(source)


def test_without_more_threads_one_reader_does_it_all(write, monkeypatch):
    start, allowed = threading.Thread.start, iter([True])

    def start_one(thread):
        if thread.name == "helper" and not next(allowed, False):
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", start_one)
    assert both_parts(write(gzip.compress(CONTENT))) == (b"", CONTENT)


def test_share_done_rises_to_one(write):
    with open_reads(write(gzip.compress(CONTENT) * 8), threads=MANY) as source:
        shares = [source.share_done() for _ in source]
    assert shares[0] < 0.5 < shares[-1] == 1


def dynamic_block(literal_sizes, distance_sizes, codes):
    """A last block with any code sizes, such as no library would write. `codes` is a string of bits."""
    sizes = [literal_sizes.get(symbol, 0) for symbol in range(286)] + distance_sizes
    numbers = [(1, 1), (2, 2), (29, 5), (len(distance_sizes) - 1, 5), (15, 4), *[(0, 3)] * 3, *[(4, 3)] * 16]
    bits = "".join(f"{value:0{width}b}"[::-1] for value, width in numbers)
    bits += "".join(f"{size:04b}" for size in sizes) + codes.replace(" ", "")
    return int(bits[::-1], 2).to_bytes((len(bits) + 7) // 8, "little")


RARE_BLOCKS = {  # the block, and its text if it is valid
    "only an end": (dynamic_block({256: 1}, [0], "0"), b""),
    "no distances": (dynamic_block({10: 1, 256: 1}, [0], "0 0 1"), b"\n\n"),
    "one distance": (dynamic_block({10: 1, 256: 2, 257: 2}, [1], "0 11 0 10"), b"\n" * 4),
    "258 the long way": (dynamic_block({10: 1, 256: 2, 284: 2}, [1], "0 11 11111 0 10"), b"\n" * 259),
    "the unused distance": (dynamic_block({10: 1, 256: 2, 257: 2}, [1], "0 11 1 10"), None),
    "a match without distances": (dynamic_block({10: 1, 256: 2, 257: 2}, [0], "0 11 0 10"), None),
    "too many codes": (dynamic_block({10: 1, 11: 1, 256: 1}, [0], "0 1"), None),
    "no end": (dynamic_block({10: 1, 11: 1}, [0], "0 1"), None),
    "a match before the start": (dynamic_block({10: 1, 256: 2, 257: 2}, [1], "11 0 10"), None),
    "the fourth kind": (b"\7", None),
    "stored, with a wrong complement": (b"\1\1\0\0\0\n", None),
}


@pytest.mark.parametrize("name", RARE_BLOCKS)
def test_rare_blocks_are_judged_as_by_one_reader(write, name):
    block, text = RARE_BLOCKS[name]
    trailer = struct.pack("<II", zlib.crc32(text or b""), len(text or b""))
    path = write(gzip.compress(CONTENT, 1) + HEADER + block + trailer)
    assert (common_error(path) is None) == (text is not None)
    if text is not None:
        assert both_parts(path) == (CONTENT + text, b"")


def test_text_that_comes_out_differently_the_second_time_is_refused(write):
    """Stands for any fault in the helpers' text that the checksum reveals only after it has been mapped."""
    whole = deflated(CONTENT)
    path = write(whole[:-8] + bytes(8))
    with open_streams([path]) as (stream,):
        reader = SpanReader(stream, "FASTQ", 3)
        assert sum(map(len, reader.spans)) > 0
        stream.content = io.BytesIO(CONTENT.replace(b"A", b"C", 1))
        with pytest.raises(SourceError, match="changed"):
            next(pieces_of(reader.rest))
