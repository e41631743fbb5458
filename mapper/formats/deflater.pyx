"""DEFLATE (RFC 1951) for BAM records, several times as fast as a general compressor at about its size.

Bases and qualities hardly repeat, and the other fields repeat those of the record before. So matches are
looked for there alone, with no hash table, and one Huffman code learned from the first block serves all.
"""

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from mapper.formats.checksum cimport checksum
from mapper.formats.huffman cimport MOST_SYMBOLS, Code, make_codes, reversed_bits
from mapper.formats.lending cimport Block, Lender
from mapper.native.intrinsics cimport leading_zeros, load_word, store_word, trailing_zeros
from mapper.native.vector cimport Vector, append_many, reserve
from mapper.search.compare cimport MASK_WIDTH, mismatch_mask

from mapper.formats.bam import BLOCK_START, deflate_blocks


cdef enum:
    BLOCK_CONTENT = 0xFF00
    BLOCK_SIZE_AT = 16
    TRAILER_SIZE = 8
    HEADER_ROOM = 256
    BLOCK_ROOM = 2 * BLOCK_CONTENT + 1024  # even if every byte gets the longest code
    END_OF_BLOCK = 256
    DISTANCE_SYMBOLS = 30
    SHORTEST_MATCH = 3
    LONGEST_MATCH = 257
    FARTHEST_MATCH = 32768
    FIELD_MATCH = 4  # the shortest that pays; a power of two, as is the next
    QUALITY_RUN = 8

cdef enum:  # offsets in a BAM record
    NAME_LENGTH_AT = 12
    CIGAR_COUNT_AT = 16
    LENGTH_AT = 20
    NAME_AT = 36

cdef struct Record:
    const uint8_t* start
    const uint8_t* bases
    const uint8_t* qualities
    const uint8_t* tags
    const uint8_t* stop

cdef struct Tables:
    uint32_t literal_counts[MOST_SYMBOLS]
    uint32_t distance_counts[DISTANCE_SYMBOLS]
    Code literals[MOST_SYMBOLS]  # and match lengths
    Code distances[DISTANCE_SYMBOLS]

cdef struct Stream:
    Tables* tables
    const uint8_t* next_literal
    const uint8_t* scan_limit  # comparisons read a whole vector
    uint8_t* out  # NULL: only count the symbols
    uint64_t bits
    uint64_t bit_count


cdef inline void put_bits(Stream* stream, uint64_t bits, uint64_t count) noexcept nogil:
    stream.bits |= bits << stream.bit_count
    stream.bit_count += count


cdef inline void put_code(Stream* stream, Code code) noexcept nogil:
    put_bits(stream, code.bits, code.length)


cdef inline void flush(Stream* stream) noexcept nogil:
    store_word(stream.out, stream.bits)
    stream.out += stream.bit_count >> 3
    stream.bits >>= stream.bit_count & 56
    stream.bit_count &= 7


cdef inline void put_literals(Stream* stream, const uint8_t* stop) noexcept nogil:
    cdef Stream local = stream[0]  # stays in registers, whatever is written to `out`
    cdef const Code* codes = local.tables.literals
    cdef const uint8_t* letter = local.next_literal
    cdef int place
    while local.out != NULL and letter + 4 <= stop:
        for place in range(4):
            put_code(&local, codes[letter[place]])
        flush(&local)
        letter += 4
    while letter < stop:
        if local.out == NULL:
            local.tables.literal_counts[letter[0]] += 1
        else:
            put_code(&local, codes[letter[0]])
        letter += 1
    if local.out != NULL:
        flush(&local)
    stream.out, stream.bits, stream.bit_count = local.out, local.bits, local.bit_count


cdef inline int extra_bits(uint64_t value, int kept) noexcept nogil:
    """Lengths and distances are coded like floats: a symbol for the top bits, then the others as they are."""
    return 63 - leading_zeros(value | 1 << kept) - kept


cdef inline void put_match(
    Stream* stream, const uint8_t* start, uint64_t length, uint64_t distance
) noexcept nogil:
    put_literals(stream, start)
    stream.next_literal = start + length
    length -= SHORTEST_MATCH
    distance -= 1
    cdef int length_extra = extra_bits(length, 2), distance_extra = extra_bits(distance, 1)
    cdef int length_symbol = END_OF_BLOCK + 1 + 4 * length_extra + (length >> length_extra)
    cdef int distance_symbol = 2 * distance_extra + (distance >> distance_extra)
    if stream.out == NULL:
        stream.tables.literal_counts[length_symbol] += 1
        stream.tables.distance_counts[distance_symbol] += 1
        return
    put_code(stream, stream.tables.literals[length_symbol])
    put_bits(stream, length & ((1 << length_extra) - 1), length_extra)
    put_code(stream, stream.tables.distances[distance_symbol])
    put_bits(stream, distance & ((1 << distance_extra) - 1), distance_extra)
    flush(stream)


cdef inline uint64_t repeats(const uint8_t* start, const uint8_t* stop, size_t distance) noexcept nogil:
    """A bit for each of the next 32 bytes that comes before `stop` and equals the one `distance` back."""
    cdef uint32_t different = mismatch_mask(start, start - distance) | mismatch_mask(start - distance, start)
    return ~different & ((1ULL << min(stop - start, <Py_ssize_t>MASK_WIDTH)) - 1)


cdef inline size_t match_length(const uint8_t* start, const uint8_t* stop, size_t distance) noexcept nogil:
    cdef size_t length = 0, more = MASK_WIDTH
    stop = min(stop, start + LONGEST_MATCH)
    while more == MASK_WIDTH:
        more = trailing_zeros(~repeats(start + length, stop, distance))
        length += more
    return length


cdef inline void put_matches(
    Stream* stream, const uint8_t* start, const uint8_t* stop, size_t distance, int shortest
) noexcept nogil:
    cdef uint64_t runs
    cdef size_t length
    cdef int known
    stop = min(stop, stream.scan_limit)
    while start < stop and distance <= FARTHEST_MATCH:
        runs = repeats(start, stop, distance)
        known = 1
        while known < shortest:
            runs &= runs >> known
            known *= 2
        if runs:
            start += trailing_zeros(runs)
            length = match_length(start, stop, distance)
            put_match(stream, start, length, distance)
            start += length
        else:
            start += MASK_WIDTH - shortest + 1


cdef inline void put_record(Stream* stream, const Record* record, const Record* last) noexcept nogil:
    """`last` lies before it in the same block. A field is only matched as far as `last` reaches."""
    cdef size_t size = record.stop - record.start, last_size = last.stop - last.start
    put_matches(stream, record.start, record.bases, last_size, FIELD_MATCH)
    if record.bases < stream.scan_limit and load_word(record.bases) == load_word(last.bases):
        put_matches(stream, record.bases, record.tags, record.bases - last.bases, FIELD_MATCH)
    else:
        put_matches(stream, record.qualities, record.tags, 1, QUALITY_RUN)
    put_matches(stream, max(record.tags, record.stop - last_size), record.stop, size, FIELD_MATCH)


cdef inline bint read_record(const uint8_t* start, const uint8_t* limit, Record* record) noexcept nogil:
    """Whether a whole record lies between start and limit."""
    if limit - start < NAME_AT:
        return False
    cdef size_t size = sizeof(uint32_t) + <uint32_t>load_word(start)
    cdef size_t length = <uint32_t>load_word(start + LENGTH_AT)
    cdef size_t cigar_size = sizeof(uint32_t) * <uint16_t>load_word(start + CIGAR_COUNT_AT)
    cdef size_t head = NAME_AT + start[NAME_LENGTH_AT] + cigar_size
    if size > <size_t>(limit - start) or head + (length + 1) // 2 + length > size:
        return False
    record.start, record.bases, record.stop = start, start + head, start + size
    record.qualities = record.bases + (length + 1) // 2
    record.tags = record.qualities + length
    return True


cdef const uint8_t* put_records(Stream* stream, const uint8_t* start, const uint8_t* limit) noexcept nogil:
    """As many whole records as fit in a block. Return their end."""
    cdef Record record, last
    stream.next_literal = start
    limit = start + min(limit - start, <Py_ssize_t>BLOCK_CONTENT)
    if not read_record(start, limit, &last):
        return start
    while read_record(last.stop, limit, &record):
        put_record(stream, &record, &last)
        last = record
    put_literals(stream, last.stop)
    return last.stop


cdef void put_header(Stream* stream) noexcept nogil:
    """Of a last block with a dynamic code, whose code lengths, 0 to 15, are written in four bits each."""
    cdef int symbol
    put_bits(stream, 0b101, 3)
    put_bits(stream, MOST_SYMBOLS - 257, 5)
    put_bits(stream, DISTANCE_SYMBOLS - 1, 5)
    put_bits(stream, 19 - 4, 4)
    for symbol in range(19):  # the three repeat codes come first, and are not used
        put_bits(stream, 0 if symbol < 3 else 4, 3)
        flush(stream)
    for symbol in range(MOST_SYMBOLS):
        put_bits(stream, reversed_bits(stream.tables.literals[symbol].length, 4), 4)
        flush(stream)
    for symbol in range(DISTANCE_SYMBOLS):
        put_bits(stream, reversed_bits(stream.tables.distances[symbol].length, 4), 4)
        flush(stream)


cdef class RecordDeflater:
    """Turns whole BAM records into BGZF blocks, for one thread and without the GIL."""

    cdef Lender lender
    cdef Tables tables
    cdef uint8_t header[HEADER_ROOM]  # the same for every block, but for its size
    cdef Stream after_header

    def __cinit__(self):
        self.lender = Lender()
        cdef bytes block_start = BLOCK_START
        memcpy(self.header, <char*>block_start, BLOCK_SIZE_AT)

    def deflate(self, const uint8_t[::1] records not None):
        cdef const uint8_t* start = &records[0]
        cdef const uint8_t* limit = start + records.shape[0]
        cdef Block blocks = self.lender.free_block(BLOCK_ROOM)
        with nogil:
            self.learn_code(start, limit)
            while start < limit:
                start = self.add_block(&blocks.content, start, limit)
        return memoryview(blocks)

    cdef void learn_code(self, const uint8_t* start, const uint8_t* limit) noexcept nogil:
        cdef Stream* stream = &self.after_header
        memset(&self.tables, 0, sizeof(Tables))
        stream[0] = Stream(&self.tables, NULL, start + max(0, limit - start - MASK_WIDTH), NULL, 0, 0)
        put_records(stream, start, limit)
        make_codes(self.tables.literal_counts, MOST_SYMBOLS, self.tables.literals)
        make_codes(self.tables.distance_counts, DISTANCE_SYMBOLS, self.tables.distances)
        stream.out = self.header + BLOCK_SIZE_AT + sizeof(uint16_t)
        put_header(stream)

    cdef const uint8_t* add_block(
        self, Vector* blocks, const uint8_t* start, const uint8_t* limit
    ) except NULL nogil:
        """Return the end of the records that it holds."""
        cdef uint8_t* block = <uint8_t*>reserve(blocks, blocks.count + BLOCK_ROOM) + blocks.count
        cdef Stream stream = self.after_header
        memcpy(block, self.header, stream.out - self.header)
        stream.out = block + (stream.out - self.header)
        cdef const uint8_t* stop = put_records(&stream, start, limit)
        put_code(&stream, self.tables.literals[END_OF_BLOCK])
        put_bits(&stream, 0, 7)
        flush(&stream)
        if stream.out - block >= stop - start:
            return add_general_blocks(blocks, start, stop, limit)
        store_word(stream.out, checksum(start, stop - start) | <uint64_t>(stop - start) << 32)
        cdef uint16_t size_less_one = stream.out + TRAILER_SIZE - block - 1
        memcpy(block + BLOCK_SIZE_AT, &size_less_one, sizeof(size_less_one))
        blocks.count += size_less_one + 1
        return stop


cdef const uint8_t* add_general_blocks(
    Vector* blocks, const uint8_t* start, const uint8_t* stop, const uint8_t* limit
) except NULL with gil:
    """For records that did not shrink, or else for the one at `start`, which fits in no block."""
    cdef Record record
    if stop == start:
        stop = record.stop if read_record(start, limit, &record) else limit
    cdef bytes general = deflate_blocks(start[: stop - start])
    memcpy(append_many(blocks, len(general), 1), <char*>general, len(general))
    return stop
