import gzip
import random
import struct
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mapper.formats.bam import BLOCK_START, deflate_blocks
from mapper.formats.checksum import crc32
from mapper.formats.deflater import RecordDeflater

DEFLATER = RecordDeflater()  # one for all tests, as a thread has one for a whole run


def record(name, bases, qualities, tags, position=0):
    bases = bases[: (len(qualities) + 1) // 2].ljust((len(qualities) + 1) // 2, b"\x11")
    fields = struct.pack(
        "<iiBBHHHiiii", 0, position, len(name), 60, 4681, 1, 99, len(qualities), 0, position, 400
    )
    body = fields + name + struct.pack("<I", len(qualities) << 4) + bases + qualities + tags
    return struct.pack("<I", len(body)) + body


def check_round_trip(records):
    deflated = bytes(DEFLATER.deflate(records))
    assert gzip.decompress(deflated) == records
    start = 0
    while start < len(deflated):
        assert deflated.startswith(BLOCK_START, start)
        start += struct.unpack_from("<H", deflated, start + len(BLOCK_START))[0] + 1
    assert start == len(deflated)
    return len(deflated)


def stretches(longest):
    runs = st.tuples(st.binary(max_size=5), st.integers(0, longest // 20))
    return st.lists(runs, max_size=4).map(lambda parts: b"".join(unit * count for unit, count in parts))


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.lists(st.tuples(stretches(240), stretches(900), stretches(3000), stretches(90_000)), max_size=6),
    st.data(),
)
def test_any_records_inflate_to_themselves(fields, data):
    order = data.draw(st.lists(st.sampled_from(fields), max_size=40)) if fields else []
    check_round_trip(b"".join(record(*each) for each in order))


def test_records_unlike_those_that_the_code_was_learned_from():
    generator = random.Random(1)
    plain = record(b"a", b"", b"\x28" * 100, b"") * 500
    noise = [
        record(b"b", generator.randbytes(50), generator.randbytes(100), generator.randbytes(size))
        for size in [10] * 900 + [70_000, 33_000, 5, 40_000]
    ]
    check_round_trip(plain + b"".join(noise) + plain)


@pytest.mark.parametrize("qualities", [range(25, 41), [37] * 30 + [25, 11]])
def test_reads_shrink_about_as_much_as_under_isal(qualities):
    generator = random.Random(2)
    pairs = [16 * high + low for high in (1, 2, 4, 8) for low in (1, 2, 4, 8)]
    records = b"".join(
        record(
            b"machine:7:flowcell:1:%d\0" % (number // 2),
            bytes(generator.choices(pairs, k=75)),
            bytes(generator.choices(qualities, k=150)),
            b"NMC\0MDZ150\0ASC\x96RGZsample\0",
            generator.randrange(10**8),
        )
        for number in range(2000)
    )
    assert check_round_trip(records) < 1.1 * len(deflate_blocks(records))


def test_blocks_stay_whole_while_they_are_held():
    batches = [record(b"r%d" % number, b"", bytes([number]) * 100, b"") * 300 for number in range(30)]
    held = [DEFLATER.deflate(records) for records in batches]
    assert [gzip.decompress(blocks) for blocks in held] == batches


def test_checksums_agree_with_zlib():
    data = random.Random(3).randbytes(100_000)
    for size in [*range(5000), *range(18_700, 18_900), 65_280, 100_000]:
        assert crc32(data[:size]) == zlib.crc32(data[:size])
