"""Bisulfite reads, and what brute force says of them."""

from brute_force import base_matches, reverse_complement

LIBRARIES = {"directional": ["CT"], "pbat": ["GA"], "non-directional": ["CT", "GA"]}  # XR of a first read
OPPOSITE = {"CT": "GA", "GA": "CT"}


def convert(generator, bases, conversion="CT", rate=0.9):
    old, new = conversion
    return "".join(new if base == old and generator.random() < rate else base for base in bases)


def matches_under(conversion):
    """The letters of the reference that a letter of a read matches."""
    old, new = conversion
    return lambda letter: old + new if letter == new else base_matches(letter)


def strands_of(read, library, is_second=False):
    """Whether it is reverse, its XG and its bases along the forward strand, for each way a read may lie."""
    for conversion in LIBRARIES[library]:
        own = OPPOSITE[conversion] if is_second else conversion
        yield False, own, read
        yield True, OPPOSITE[own], reverse_complement(read)


def fragment_reads(generator, fragment, bottom=False, length=100, rate=1.0):
    """The two reads of a directional library."""
    strand = convert(generator, reverse_complement(fragment) if bottom else fragment, rate=rate)
    return strand[:length], reverse_complement(strand)[:length]


def expected_calls(record, text, circular=False):
    calls = ["."] * len(record.query_sequence)
    cytosine, thymine = record.get_tag("XG")
    for place, position in record.get_aligned_pairs(matches_only=True):
        base = record.query_sequence[place]
        if text[position] == cytosine and base in (cytosine, thymine):
            around = [
                text[at % len(text)] if circular or 0 <= at < len(text) else "N"
                for at in range(position - 2, position + 3)
            ]
            second, third = around[3:] if cytosine == "C" else reverse_complement("".join(around[:2]))
            call = (
                "Z" if second == "G" else "U" if {second, third} - {*"ACGT"} else "X" if third == "G" else "H"
            )
            calls[place] = call if base == cytosine else call.lower()
    return "".join(calls)


def errors_of(record):
    """NM without the conversions."""
    return record.get_tag("NM") - sum(map(str.islower, record.get_tag("XM")))
