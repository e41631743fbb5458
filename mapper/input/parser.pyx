"""Check the records of a block and turn them into reads, in place and without the GIL.

Clean four-line FASTQ is only read, never copied.
"""

from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcmp, memset

from mapper.core.batch cimport Read, ReadBatch
from mapper.core.vector cimport append_many
from mapper.input.characters cimport Range, all_plain_bases, all_within, character_range, name_size
from mapper.input.chunker cimport Block, Stretch
from mapper.input.fastx cimport FAILED_CHECKS, MET_LATE, OPENS_PAIR, Extent, Record, is_blank, is_line_end
from mapper.input.mate_names cimport are_first_and_second, inner_mate_number, join_inner_numbers
from mapper.input.read_tags cimport TagRules, keep_tags

from mapper.core.errors import EprmapError, quoted
from mapper.input.mixed_batch import MixedBatch, find_neighbours, group_pairs
from mapper.input.pairing import Pairing


cdef enum:
    MAX_NAME_LENGTH = 254  # of QNAME

cdef enum Fault:
    SOUND
    NO_NAME
    BAD_NAME
    NAME_TOO_LONG
    BAD_BASE
    BAD_QUALITY
    TOO_LOW_FOR_PHRED64
    LIKE_PHRED64
    MATES_DIFFER
    MATES_SWAPPED
    SAME_MATE

cdef struct Side:  # the walk over one file's block
    char* text  # of the record being parsed
    const Stretch* stretch
    size_t done  # of the stretch's records
    const char* conversion  # Phred+33 for each quality character, or NULL if they are Phred+33 already
    Range suspect_highest  # the highest character of a read that would show a change to Phred+64
    char culprit  # the character at fault
    uint32_t marks  # of the record being parsed

cdef char[256] BASE_OF_CHARACTER  # 0 for what is no base
memset(BASE_OF_CHARACTER, 0, sizeof(BASE_OF_CHARACTER))
for _character, _base in zip(b"ACGTRYSWKMBDHVNU.X", b"ACGTRYSWKMBDHVNTNN"):
    BASE_OF_CHARACTER[_character] = BASE_OF_CHARACTER[ord(chr(_character).lower())] = _base


cdef void unwrap(char* text, size_t size) noexcept nogil:
    """Close up the line ends, and the blanks before them, as the chunker counted."""
    cdef size_t place, kept = 0
    for place in range(size):
        if is_line_end(text[place]):
            while kept and is_blank(text[kept - 1]):
                kept -= 1
        else:
            text[kept] = text[place]
            kept += 1


cdef inline char* joined(const Side* side, Extent extent, uint32_t length) noexcept nogil:
    if extent.size != length:
        unwrap(side.text + extent.start, extent.size)
    return side.text + extent.start


cdef inline Fault parse_header(Side* side, Extent header, Read* read, const TagRules* rules) noexcept nogil:
    cdef char* name = side.text + header.start
    cdef const char* end = name + header.size
    while name < end and is_blank(name[0]):
        name += 1
    if name == end:
        return NO_NAME
    read.name, read.name_length = name, name_size(name)
    cdef char* comment = name + read.name_length
    if comment < end and not is_blank(comment[0]):
        side.culprit = comment[0]
        return BAD_NAME
    read.tags = comment
    read.tags_length = keep_tags(comment, end, rules) if rules.barred != NULL else 0
    return NAME_TOO_LONG if read.name_length > MAX_NAME_LENGTH else SOUND


cdef inline Fault parse_bases(Side* side, char* bases, size_t length) noexcept nogil:
    cdef size_t place
    cdef char base
    if all_plain_bases(bases, length):
        return SOUND
    for place in range(length):
        base = BASE_OF_CHARACTER[<uint8_t>bases[place]]
        if base == 0:
            side.culprit = bases[place]
            return BAD_BASE
        bases[place] = base
    return SOUND


cdef inline Fault parse_qualities(Side* side, char* qualities, size_t length) noexcept nogil:
    cdef Range suspect = side.suspect_highest
    if side.conversion == NULL and all_within(qualities, length, c"!", suspect.lowest - 1):
        return SOUND
    cdef Range found = character_range(qualities, length)
    cdef size_t place
    if found.lowest < c"!" or found.highest > c"~":
        side.culprit = found.lowest if found.lowest < c"!" else found.highest
        return BAD_QUALITY
    if side.conversion != NULL:
        if side.conversion[found.lowest] == 0:
            side.culprit = found.lowest
            return TOO_LOW_FOR_PHRED64
        for place in range(length):
            qualities[place] = side.conversion[<uint8_t>qualities[place]]
    elif suspect.lowest <= found.highest <= suspect.highest and found.lowest >= c"@":
        return LIKE_PHRED64
    return SOUND


cdef inline const Record* next_record(Side* side) noexcept nogil:
    if side.done == side.stretch.count:
        side.stretch += 1
        side.done = 0
    cdef const Record* record = side.stretch.records + side.done
    side.text = side.stretch.text + record.start
    side.done += 1
    return record


cdef inline Fault parse_record(Side* side, Read* read, const TagRules* rules) noexcept nogil:
    cdef const Record* record = next_record(side)
    cdef Fault fault = parse_header(side, record.header, read, rules)
    side.marks = record.marks
    read.length, read.failed_checks = record.length, record.marks & FAILED_CHECKS
    read.bases = joined(side, record.bases, record.length)
    read.qualities = NULL
    if fault == SOUND:
        fault = parse_bases(side, <char*>read.bases, record.length)
    if fault == SOUND and record.qualities.size:
        read.qualities = joined(side, record.qualities, record.length)
        fault = parse_qualities(side, <char*>read.qualities, record.length)
    return fault


cdef Fault join_names_with_umis(Read* first, Read* second) noexcept nogil:
    if join_inner_numbers(first, second):
        return SOUND
    cdef size_t place = inner_mate_number(first, second)
    cdef bint are_swapped = place and are_first_and_second(second.name[place], first.name[place])
    return MATES_SWAPPED if are_swapped else MATES_DIFFER


cdef inline Fault join_names(Read* first, Read* second) noexcept nogil:
    """Check that two reads are mates, and drop the ends of their names that tell them apart."""
    cdef size_t last = first.name_length - 1
    if first.name_length != second.name_length or memcmp(first.name, second.name, last) != 0:
        return join_names_with_umis(first, second)
    cdef char mark = first.name[last - 1] if last >= 2 else 0
    cdef char one = first.name[last], other = second.name[last]
    if one == other:
        return SAME_MATE if mark == c"/" and one in b"12" else SOUND
    if mark not in b"/._":
        return MATES_DIFFER
    if one == c"2" and other == c"1":
        return MATES_SWAPPED
    if one != c"1" or not (other == c"2" or (other == c"3" and mark == c"/")):  # /2 is then an index read
        return MATES_DIFFER
    first.name_length = second.name_length = last - 1
    return SOUND


cdef str describe(Fault fault, const Read* read, char culprit):
    character = quoted((&culprit)[:1])
    if fault == NO_NAME:
        return "has no name"
    name = quoted(read.name[: read.name_length])
    if fault == BAD_NAME:
        return f"the name has {character} after {name}, which SAM forbids; rename the read"
    if fault == NAME_TOO_LONG:
        return f"the name {name} is longer than the {<int>MAX_NAME_LENGTH} letters that SAM allows"
    if fault == BAD_BASE:
        return f"{character} is not a base"
    if fault == BAD_QUALITY:
        return f"{character} is not a quality"
    if fault == TOO_LOW_FOR_PHRED64:
        return (
            f"the quality {character} is Phred+33 but the file was taken as Phred+64; "
            "give --qualities 33, or map its parts separately"
        )
    return (
        "the qualities look like Phred+64 but the file began as Phred+33; "
        "map its parts separately, or give --qualities"
    )


cdef str describe_mates(Fault fault, const Read* second, str first_place):
    cdef const Read* first = second - 1
    names = quoted(second.name[: second.name_length]), quoted(first.name[: first.name_length])
    if fault == MATES_SWAPPED:
        return f"{names[0]} comes after its second mate {names[1]} ({first_place}); are the mates swapped?"
    if fault == SAME_MATE:
        return f"{names[0]} is the same mate as {first_place}, not the other one"
    return f"{names[0]} is not the mate of {names[1]} ({first_place}); the mates are out of step"


cdef class Parser:
    """How the reads of one input are parsed. Any number of threads may use it at once."""

    cdef list encodings
    cdef object pairing
    cdef bytes barred_tags

    def __init__(self, encodings, pairing, barred_tags):
        """`encodings` has one entry for each file. Tags are copied unless `barred_tags` is None."""
        self.encodings = list(encodings)
        self.pairing = pairing
        self.barred_tags = None if barred_tags is None else "".join(barred_tags).encode()

    def parse(self, blocks):
        """The reads of one block, or of two with their mates. The text is rewritten: parse it only once."""
        cdef Side[2] sides
        cdef size_t count = len(blocks) * len(blocks[0]), last_side = len(blocks) - 1, place = 0
        cdef TagRules rules = TagRules(NULL, 0)
        cdef ReadBatch batch = ReadBatch()
        cdef Read* reads = <Read*>append_many(&batch.reads, count, sizeof(Read))
        cdef Fault fault = SOUND
        cdef uint8_t[::1] opens_pair = bytearray(count + 1)  # for each read
        cdef bint by_turns = self.pairing is Pairing.BY_TURNS, by_flags = self.pairing is Pairing.BY_FLAGS
        if len(blocks) not in (1, 2) or len(blocks[0]) != len(blocks[last_side]):
            raise ValueError("there must be one block, or two of one size")
        sides[0] = self.start_side(blocks, 0)
        sides[1] = self.start_side(blocks, last_side)
        if self.barred_tags is not None:
            rules = TagRules(self.barred_tags, len(self.barred_tags))
        with nogil:
            for place in range(count):
                fault = parse_record(&sides[place & last_side], reads + place, &rules)
                if (by_turns and place % 2 == 0) or (by_flags and sides[0].marks & OPENS_PAIR):
                    opens_pair[place] = True
                if fault == SOUND and place and opens_pair[place - 1]:
                    fault = join_names(reads + place - 1, reads + place)
                if fault != SOUND:
                    break
        if fault in (MATES_DIFFER, MATES_SWAPPED, SAME_MATE):
            cause = describe_mates(fault, reads + place, place_of(blocks, place - 1))
            raise EprmapError(f"{place_of(blocks, place)}: {cause}")
        if fault != SOUND:
            cause = describe(fault, reads + place, sides[place & last_side].culprit)
            raise EprmapError(f"{place_of(blocks, place)}: {cause}")
        batch.storage = tuple(blocks)
        # Mates that lay far apart come last, and say nothing of the library's inserts.
        batch.is_sampled = has_mark(blocks[0], MET_LATE) if by_flags else False
        return group_pairs(batch, find_neighbours(batch) if self.pairing is Pairing.BY_NAMES else opens_pair)

    cdef Side start_side(self, blocks, size_t side) except *:
        cdef Block block = <Block?>blocks[side]
        cdef Side result = Side(NULL, <Stretch*>block.stretches.data, 0, NULL, Range(127, 127), 0, 0)
        encoding = self.encodings[side]
        cdef bytes conversion = encoding.conversion  # kept alive by the encoding
        if conversion is not None:
            result.conversion = conversion
        if encoding.suspect_highest is not None:
            result.suspect_highest.lowest, result.suspect_highest.highest = encoding.suspect_highest
        return result


cdef str place_of(blocks, size_t place):
    return blocks[place % len(blocks)].place_of(place // len(blocks))


cdef bint has_mark(Block block, uint32_t mark) noexcept:
    cdef Stretch stretch
    for stretch in (<Stretch*>block.stretches.data)[: block.stretches.count]:
        if stretch.records[stretch.count - 1].marks & mark:
            return True
    return False


def unpack(ReadBatch batch not None):
    """Each read's name, bases, qualities, tags and whether it failed checks: slow, for tests and fuzzing."""
    cdef const Read* read
    cdef size_t place
    reads = []
    for place in range(batch.reads.count):
        read = <Read*>batch.reads.data + place
        name, tags = read.name[: read.name_length].decode(), read.tags[: read.tags_length].decode()
        qualities = read.qualities[: read.length].decode() if read.qualities != NULL else None
        reads.append((name, read.bases[: read.length].decode(), qualities, tags, read.failed_checks != 0))
    if isinstance(batch, MixedBatch):
        return [fields for _, fields in sorted(zip(batch.places, reads))]
    return reads
