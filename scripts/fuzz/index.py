"""The loader of indexes."""

import dataclasses
import random
import zlib
from collections.abc import Iterator

from mapper.core.errors import EprmapError
from mapper.index import layout
from mapper.index.alphabet import ALPHABETS
from mapper.index.build.builder import build_index
from mapper.index.file import describe_index, open_index, verify_index
from mapper.index.stored import StoredIndex
from mapper.index.transcripts import Transcripts

from .mutation import CASE, Trials, mutate, write


def sample_transcripts() -> Transcripts:
    return Transcripts.of([([0, 20, 90, 190], ord("+")), ([200, 210, 300, 303, 400, 891], ord("-"))])


def sample_indexes(generator: random.Random) -> Iterator[tuple[bytes, layout.Header]]:
    for name, alphabet in ALPHABETS.items():
        letters = ("".join(alphabet.groups) * 4 + alphabet.ambiguous).encode()
        for lengths, bisulfite in ([1], False), ([190, 1, 700], False), ([190, 1, 700], True):
            if bisulfite and name != "dna":
                continue
            contigs = [(f"c{length}", bytes(generator.choices(letters, k=length))) for length in lengths]
            both_ways = len(lengths) > 1
            genes = sample_transcripts if name == "dna" and both_ways and not bisulfite else None
            build_index(
                contigs, CASE, alphabet=name, bidirectional=both_ways, bisulfite=bisulfite, genes=genes
            )
            content = CASE.read_bytes()
            yield content, layout.Header.unpack(content[: layout.HEADER_BYTES])


def odd_number(generator: random.Random, usual: int) -> int:
    near_a_power = 2 ** generator.randint(0, 64) - generator.randint(0, 1)
    return generator.choice([0, usual + generator.randint(-9, 9), usual * 2, near_a_power]) % 2**64


def forge_header(generator: random.Random, header: layout.Header) -> layout.Header:
    field = generator.choice(dataclasses.fields(header)).name
    value = getattr(header, field)
    if isinstance(value, bytes):
        value = generator.choice([mutate(generator, value), generator.choice(list(ALPHABETS)).encode()])
    else:
        value = not value if isinstance(value, bool) else odd_number(generator, value)
    return dataclasses.replace(header, **{field: value})


def overwrite_fields(head: bytes, forged: layout.Header) -> bytes:
    """The table of sections stays, since implausible fields give none."""
    *fields, spelling_count, _, kind, transcript_count, exon_count, tiled = dataclasses.astuple(forged)
    changed = bytearray(head)
    layout.FIELDS.pack_into(changed, layout.PREAMBLE.size, *fields)
    layout.LATER_FIELDS.pack_into(changed, layout.LATER_FIELDS_AT, transcript_count, exon_count, tiled)
    layout.LAST_FIELDS.pack_into(changed, layout.LAST_FIELDS_AT, kind % 2**32, spelling_count % 2**32)
    return bytes(changed)


def forge(generator: random.Random, content: bytes, header: layout.Header) -> bytes:
    """An index with other fields or other words in its sections, whose sizes and checksums are right."""
    sections = {name: bytearray(content[start:][:size]) for name, (start, size) in header.extents().items()}
    forged = header
    for _ in range(generator.randint(0, 2)):
        forged = forge_header(generator, forged)
    for section in generator.sample(list(sections.values()), generator.randint(0, 2)):
        last = max(0, len(section) // 8 - 1)
        start = 8 * min(last, generator.choice([generator.randint(0, 8), generator.randint(0, last)]))
        word = odd_number(generator, int.from_bytes(section[start : start + 8], "little"))
        section[start : start + 8] = word.to_bytes(8, "little")
    if forged.is_plausible() and forged.file_size() < 1 << 20:
        head, sizes = forged.pack(), forged.sizes()
        sections = dict.fromkeys(sizes, bytearray()) | sections
    else:
        head, sizes = overwrite_fields(header.pack(), forged), header.sizes()
    parts = [
        head,
        *(bytes(sections[name][:size]).ljust(layout.aligned(size), b"\0") for name, size in sizes.items()),
    ]
    return b"".join(parts) + b"".join(zlib.crc32(part).to_bytes(4, "little") for part in parts)


def on_the_heap(index: StoredIndex) -> StoredIndex:
    """The sanitizer guards no mapped file, so give each section an allocation of its own."""
    content = CASE.read_bytes()
    extents = index.header.extents().items()
    sections = {name: memoryview(bytearray(content[start : start + size])) for name, (start, size) in extents}
    return StoredIndex(index.path, index.header, index.alphabet, sections)


def load() -> str:
    try:
        index = on_the_heap(open_index(CASE))
        describe_index(index)
        for contig, length in enumerate(index.lengths):
            assert len(index.sequence(contig, 0, length)) == length
        assert all(0 < start < stop < index.header.length for start, stop in index.transcripts.introns())
        verify_index(CASE)
    except EprmapError as error:
        assert "\n" not in str(error), error
        return "refused"
    return "accepted"


def fuzz_index(generator: random.Random) -> Trials:
    """Damage must always be refused, and not even a forged file may upset the loader."""
    samples = list(sample_indexes(generator))
    while True:
        content, header = generator.choice(samples)
        is_forged = generator.random() < 0.8
        changed = forge(generator, content, header) if is_forged else mutate(generator, content)
        write(CASE, changed)
        outcome = load()
        if changed == content or not is_forged:
            assert (outcome == "accepted") == (changed == content)
        yield f"{'intact' if changed == content else 'forged' if is_forged else 'damaged'}, {outcome}"
