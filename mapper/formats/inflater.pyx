"""Inflate a stretch from the middle of a gzip file (RFC 1951 and 1952), before the text ahead of it is known.

The stretch starts at a block with codes of its own, found by trying every bit. It is inflated into symbols
of 16 bits: a byte, or a place in the unknown window, which matches copy like any byte. Once the window is
known, one look-up turns each symbol into its byte. pugz and rapidgzip work in the same way.

Nothing here says what is wrong with a file: whatever is damaged or unusual is left to the serial reader.
"""

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memmove, memset

from mapper.formats.checksum cimport checksum
from mapper.formats.prefix_codes cimport (
    IS_END,
    IS_INVALID,
    IS_LITERAL,
    MOST_CODES,
    TABLE_BITS,
    VALUE_SHIFT,
    Bits,
    Decoder,
    bits_at,
    make_decoder,
    next_entry,
    position_of,
    refill,
    take_bits,
    take_value,
)
from mapper.native.intrinsics cimport load_word, trailing_zeros
from mapper.native.vector cimport Vector, append, release, reserve


cdef enum:
    BYTE_VALUES = 256
    WINDOW = 1 << 15
    SHORTEST_MATCH = 3
    LONGEST_MATCH = 258
    END_OF_BLOCK = 256
    LENGTH_SYMBOLS = 286  # with the literals
    DISTANCE_SYMBOLS = 30
    FIXED_DISTANCE_CODES = 32
    SIZE_SYMBOLS = 19  # of the code in which a block gives the sizes of its other codes
    SIZE_TABLE_BITS = 7
    REPEAT_LAST = 16
    COPY_STEP = 8  # symbols
    DATA_PADDING = 1024  # more than a block's header, which is read before its end is checked
    MOST_ATTEMPTS = 4  # bits that only look like a header are rare, and damage would fail every attempt

cdef enum:  # kinds of block
    STORED = 0
    FIXED = 1
    DYNAMIC = 2

cdef enum:
    MEMBER_MAGIC = 0x088B1F
    MEMBER_HEADER_SIZE = 10
    TRAILER_SIZE = 8
    IS_TEXT = 1
    HAS_EXTRA = 4
    HAS_NAME = 8
    HAS_COMMENT = 16

cdef struct Part:  # the text that a stretch holds of one member
    size_t size
    uint32_t checksum
    bint is_ended  # by a trailer
    uint32_t trailer_checksum
    uint32_t trailer_size

cdef struct Stream:
    const uint8_t* data
    size_t size
    bint ends_file
    size_t position  # in bits
    uint16_t* text  # the symbols of the window stand before it
    uint16_t* out
    uint16_t* out_limit
    uint16_t* floor  # no match reaches below this
    Vector parts
    Decoder lengths
    Decoder distances

cdef uint32_t[MOST_CODES] LENGTH_MEANINGS
cdef uint32_t[FIXED_DISTANCE_CODES] DISTANCE_MEANINGS
cdef uint32_t[SIZE_SYMBOLS] SIZE_MEANINGS
cdef uint8_t[SIZE_SYMBOLS] SIZE_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]
cdef bytes FIXED_BYTES = b"\x08" * 144 + b"\x09" * 112 + b"\x07" * 24 + b"\x08" * 8 + b"\x05" * 32
cdef const uint8_t* FIXED_SIZES = FIXED_BYTES
cdef uint16_t[1 << 9] SHARE_OF_THREE  # how many strings of 7 bits three codes of these sizes use up


cdef void fill_ranges(uint32_t* meanings, int count, int least, int group) noexcept:
    """Symbols for a range of values each. Every `group` of them has one more extra bit than the last."""
    cdef int symbol, extra
    for symbol in range(count):
        extra = max(0, symbol // group - 1)
        meanings[symbol] = least << VALUE_SHIFT | extra
        least += 1 << extra


cdef void fill_constants() noexcept:
    cdef int value, shift
    for value in range(<int>BYTE_VALUES):
        LENGTH_MEANINGS[value] = value << VALUE_SHIFT | IS_LITERAL
    LENGTH_MEANINGS[<int>END_OF_BLOCK] = IS_END
    fill_ranges(LENGTH_MEANINGS + END_OF_BLOCK + 1, LENGTH_SYMBOLS - END_OF_BLOCK - 2, SHORTEST_MATCH, 4)
    LENGTH_MEANINGS[LENGTH_SYMBOLS - 1] = LONGEST_MATCH << VALUE_SHIFT
    fill_ranges(DISTANCE_MEANINGS, DISTANCE_SYMBOLS, 1, 2)
    for value in range(2):  # the fixed codes have two of each that stand for nothing
        LENGTH_MEANINGS[LENGTH_SYMBOLS + value] = DISTANCE_MEANINGS[DISTANCE_SYMBOLS + value] = IS_INVALID
    for value in range(<int>SIZE_SYMBOLS):
        SIZE_MEANINGS[value] = value << VALUE_SHIFT
    for value in range(1 << 9):
        for shift in range(0, 9, 3):
            SHARE_OF_THREE[value] += (128 >> (value >> shift & 7)) % 128


fill_constants()


cdef bint make_decoders(Stream* stream, const uint8_t* sizes, int lengths, int distances) noexcept nogil:
    return (
        sizes[END_OF_BLOCK] != 0
        and make_decoder(&stream.distances, sizes + lengths, distances, DISTANCE_MEANINGS, TABLE_BITS)
        and make_decoder(&stream.lengths, sizes, lengths, LENGTH_MEANINGS, TABLE_BITS)
    )


cdef bint read_sizes(Bits* bits, const Decoder* decoder, uint8_t* sizes, int count) noexcept nogil:
    cdef uint32_t entry, symbol
    cdef int repeats, done = 0
    while done < count:
        refill(bits)
        entry = next_entry(decoder, bits, SIZE_TABLE_BITS)
        symbol = take_value(bits, entry)
        if entry & IS_INVALID or (symbol == REPEAT_LAST and done == 0):
            return False
        if symbol < REPEAT_LAST:
            sizes[done] = symbol
            done += 1
            continue
        if symbol == REPEAT_LAST:
            repeats = 3 + take_bits(bits, 2)
        else:  # a short or a long run of zeros
            repeats = 3 + take_bits(bits, 3) if symbol == REPEAT_LAST + 1 else 11 + take_bits(bits, 7)
        if done + repeats > count:
            return False
        memset(sizes + done, sizes[done - 1] if symbol == REPEAT_LAST else 0, repeats)
        done += repeats
    return True


cdef bint read_codes(Stream* stream, Bits* bits) noexcept nogil:
    """The header of a dynamic block, after its first three bits."""
    cdef uint8_t[LENGTH_SYMBOLS + DISTANCE_SYMBOLS] sizes
    cdef int lengths = END_OF_BLOCK + 1 + take_bits(bits, 5)
    cdef int distances = 1 + take_bits(bits, 5)
    cdef int place, given = 4 + take_bits(bits, 4)
    for place in range(<int>SIZE_SYMBOLS):
        refill(bits)
        sizes[SIZE_ORDER[place]] = take_bits(bits, 3 if place < given else 0)
    return (
        lengths <= LENGTH_SYMBOLS
        and distances <= DISTANCE_SYMBOLS
        and make_decoder(&stream.lengths, sizes, SIZE_SYMBOLS, SIZE_MEANINGS, SIZE_TABLE_BITS)
        and read_sizes(bits, &stream.lengths, sizes, lengths + distances)
        and make_decoders(stream, sizes, lengths, distances)
    )


cdef inline void copy_match(uint16_t* out, size_t length, size_t distance) noexcept nogil:
    """May write up to a step too far."""
    cdef const uint16_t* source = out - distance
    cdef size_t done = 0
    if distance >= min(length, <size_t>COPY_STEP):
        while True:
            memmove(out + done, source + done, COPY_STEP * sizeof(uint16_t))
            done += COPY_STEP
            if done >= length:
                return
    for done in range(length):
        out[done] = source[0 if distance == 1 else done]


cdef bint inflate_codes(Stream* stream, Bits bits) noexcept nogil:
    cdef const uint8_t* data_limit = stream.data + stream.size + sizeof(bits.word)
    cdef uint16_t* out = stream.out
    cdef uint32_t entry
    cdef size_t length, distance
    while bits.next <= data_limit and out < stream.out_limit:
        refill(&bits)
        entry = next_entry(&stream.lengths, &bits, TABLE_BITS)
        if entry & IS_LITERAL:
            take_bits(&bits, <uint8_t>entry)
            out[0] = entry >> VALUE_SHIFT
            out += 1
            continue
        length = take_value(&bits, entry)
        if entry & (IS_END | IS_INVALID):
            stream.out, stream.position = out, position_of(&bits, stream.data)
            return entry & IS_END != 0 and stream.position <= 8 * stream.size
        entry = next_entry(&stream.distances, &bits, TABLE_BITS)
        distance = take_value(&bits, entry)
        if entry & IS_INVALID or out - distance < stream.floor:
            return False
        copy_match(out, length, distance)
        out += length
    return False


cdef bint copy_stored(Stream* stream, size_t start) noexcept nogil:
    """From the byte where the block gives its size, and then the size's complement."""
    cdef size_t place, size = <uint16_t>load_word(stream.data + start)
    if size != <uint16_t>~load_word(stream.data + start + 2):
        return False
    start += 4
    if start + size > stream.size or stream.out + size > stream.out_limit:
        return False
    for place in range(size):
        stream.out[place] = stream.data[start + place]
    stream.out += size
    stream.position = 8 * (start + size)
    return True


cdef bint inflate_block(Stream* stream, Bits bits, int kind) noexcept nogil:
    if kind == STORED:
        return copy_stored(stream, (position_of(&bits, stream.data) + 7) // 8)
    if kind == FIXED:
        make_decoders(stream, FIXED_SIZES, MOST_CODES, FIXED_DISTANCE_CODES)
        return inflate_codes(stream, bits)
    return kind == DYNAMIC and read_codes(stream, &bits) and inflate_codes(stream, bits)


cdef inline size_t after_string(const Stream* stream, size_t start) noexcept nogil:
    while start < stream.size and stream.data[start]:
        start += 1
    return start + 1


cdef bint begin_member(Stream* stream) noexcept nogil:
    cdef size_t place = stream.position // 8
    cdef uint32_t start = load_word(stream.data + place)
    cdef uint32_t flags = start >> 24
    if start & 0xFFFFFF != MEMBER_MAGIC or flags & ~(IS_TEXT | HAS_EXTRA | HAS_NAME | HAS_COMMENT):
        return False
    place += MEMBER_HEADER_SIZE
    if flags & HAS_EXTRA:
        place += 2 + <uint16_t>load_word(stream.data + place)
    if flags & HAS_NAME:
        place = after_string(stream, place)
    if flags & HAS_COMMENT:
        place = after_string(stream, place)
    stream.position, stream.floor = 8 * place, stream.out
    return place < stream.size


cdef inline int add_part(Stream* stream, bint is_ended, uint64_t trailer) except -1 nogil:
    cdef size_t size = stream.out - max(stream.floor, stream.text)
    (<Part*>append(&stream.parts, sizeof(Part)))[0] = Part(size, 0, is_ended, trailer, trailer >> 32)
    return True


cdef int end_member(Stream* stream) except -1 nogil:
    """Note the trailer, and step over any zeros that pad it."""
    cdef size_t place = (stream.position + 7) // 8
    add_part(stream, True, load_word(stream.data + place))
    place += TRAILER_SIZE
    while place < stream.size and stream.data[place] == 0:
        place += 1
    stream.position = 8 * place
    return place <= stream.size


cdef inline bint is_at_end(const Stream* stream) noexcept nogil:
    return stream.ends_file and stream.position == 8 * stream.size


cdef int inflate_from(Stream* stream, size_t start, bint at_member, size_t limit) except -1 nogil:
    """Whether all is well up to the first dynamic block from bit `limit` on, or to the end of the file."""
    cdef Bits bits
    cdef bint is_last
    cdef int kind
    stream.position, stream.out, stream.floor = start, stream.text, stream.text - WINDOW
    stream.parts.count = 0
    if at_member and not begin_member(stream):
        return False
    while stream.position < 8 * stream.size:
        bits = bits_at(stream.data, stream.position)
        is_last = take_bits(&bits, 1)
        kind = take_bits(&bits, 2)
        if kind == DYNAMIC and stream.position >= limit:
            return add_part(stream, False, 0)
        if not inflate_block(stream, bits, kind) or (is_last and not end_member(stream)):
            return False
        if is_last and is_at_end(stream):
            return True
        if is_last and not begin_member(stream):
            return False
    return False


cdef inline bint has_whole_size_code(const uint8_t* data, size_t start) noexcept nogil:
    """A quick test of a dynamic block's header, which nearly all other bits fail."""
    cdef uint64_t given = 4 + (load_word(data + (start + 13) // 8) >> (start + 13) % 8 & 15)
    cdef uint64_t sizes = load_word(data + (start + 17) // 8) >> (start + 17) % 8 & ((1ULL << 3 * given) - 1)
    cdef int place, share = 0
    for place in range(7):
        share += SHARE_OF_THREE[sizes >> 9 * place & 511]
    return share == 1 << SIZE_TABLE_BITS


cdef inline uint32_t possible_headers(uint64_t word) noexcept nogil:
    """Which of the first 32 bits are followed by the dynamic kind, and by two counts below 30."""
    cdef uint64_t four_ones = word & word >> 1 & word >> 2 & word >> 3
    return ~(word >> 1) & word >> 2 & ~(four_ones >> 4) & ~(four_ones >> 9)


cdef size_t find_header(Stream* stream, size_t first, size_t limit) noexcept nogil:
    """The first bit from `first` on where a dynamic block could start, or `limit`."""
    cdef uint32_t possible
    cdef size_t start
    cdef Bits bits
    while first < limit:
        possible = possible_headers(load_word(stream.data + first // 8) >> first % 8)
        while possible:
            start = first + trailing_zeros(possible)
            possible &= possible - 1
            if has_whole_size_code(stream.data, start):
                bits = bits_at(stream.data, start + 3)
                if read_codes(stream, &bits):
                    return min(start, limit)
        first += 32
    return limit


cdef Py_ssize_t inflate_from_guess(Stream* stream, size_t limit) except -2 nogil:
    cdef size_t start = 0, search_limit = min(limit, 8 * stream.size)
    cdef int _attempt
    for _attempt in range(<int>MOST_ATTEMPTS):
        start = find_header(stream, start, search_limit)
        if start < search_limit and inflate_from(stream, start, False, limit):
            return start
        start += 1
    return -1


cdef inline void translate(
    uint8_t* text, const uint16_t* symbols, size_t count, const uint8_t* bytes_of
) noexcept nogil:
    cdef size_t place, done = 0
    while done + COPY_STEP <= count:  # unrolled, which saves a third
        for place in range(<size_t>COPY_STEP):
            text[done + place] = bytes_of[symbols[done + place]]
        done += COPY_STEP
    for place in range(done, count):
        text[place] = bytes_of[symbols[place]]


cdef class Inflater:
    """For one thread. Fill `data`, `load` it, `guess` or `inflate`, `set_window`, and `write_text`.

    Positions are bits of `data`. Inflating stops at the first dynamic block from byte `span` on.
    """

    cdef readonly object data
    cdef size_t limit
    cdef Stream stream
    cdef Vector symbols
    cdef uint8_t[BYTE_VALUES + WINDOW] bytes_of

    def __cinit__(self, size_t span, size_t overshoot, size_t most_text):
        cdef bytearray data = bytearray(span + overshoot + DATA_PADDING)
        cdef size_t place, room = WINDOW + most_text + LONGEST_MATCH + COPY_STEP
        cdef uint16_t* symbols = <uint16_t*>reserve(&self.symbols, room * sizeof(uint16_t))
        for place in range(<size_t>WINDOW):
            symbols[place] = BYTE_VALUES + place
        for place in range(<size_t>BYTE_VALUES):
            self.bytes_of[place] = place
        self.data, self.limit = memoryview(data)[: span + overshoot], 8 * span
        self.stream.data = data
        self.stream.text = self.stream.out = symbols + WINDOW
        self.stream.out_limit = self.stream.text + most_text

    def __dealloc__(self):
        release(&self.symbols)
        release(&self.stream.parts)

    def load(self, size_t size):
        """Say how much of `data` is filled: less than all only at the end of the file."""
        if size > <size_t>len(self.data):
            raise ValueError("more is loaded than there is room for")
        self.stream.size, self.stream.ends_file = size, size < <size_t>len(self.data)

    def guess(self):
        """Inflate from the first bit that seems to start a dynamic block, and return it; or None."""
        cdef Py_ssize_t start
        with nogil:
            start = inflate_from_guess(&self.stream, self.limit)
        return None if start < 0 else start

    def inflate(self, size_t start, bint at_member):
        """Inflate from the header of a block or of a member, and say whether that went well."""
        cdef bint is_sound = False
        if start <= 8 * self.stream.size:
            with nogil:
                is_sound = inflate_from(&self.stream, start, at_member, self.limit)
        return is_sound

    @property
    def stop(self):
        """Where the next block starts, counted from byte `span`. None at the end of the file."""
        return None if is_at_end(&self.stream) else self.stream.position - self.limit

    @property
    def text_size(self):
        return self.stream.out - self.stream.text

    def set_window(self, bytes window not None):
        """Take the member's text before the start, and give that before the stop. None if more is needed."""
        cdef size_t known = len(window), size
        if known > WINDOW or (known < WINDOW and self.reaches_before(known)):
            return None
        memcpy(self.bytes_of + BYTE_VALUES + WINDOW - known, <char*>window, known)
        size = min(self.stream.out - max(self.stream.floor, self.stream.text - known), <Py_ssize_t>WINDOW)
        cdef uint8_t[WINDOW] following
        translate(following, self.stream.out - size, size, self.bytes_of)
        return following[:size]

    cdef bint reaches_before(self, size_t known) noexcept:
        """Any later symbol of the window is a copy of one among the first."""
        cdef uint16_t lowest = WINDOW
        cdef size_t place
        for place in range(<size_t>min(self.stream.out - self.stream.text, <Py_ssize_t>WINDOW)):
            lowest = min(lowest, <uint16_t>(self.stream.text[place] - BYTE_VALUES))
        return lowest < WINDOW - known

    def write_text(self, uint8_t[::1] target not None):
        """Return the parts of members in it: each one's checksum and size, and those of any trailer."""
        cdef Part* parts = <Part*>self.stream.parts.data
        cdef size_t place, start = 0, count = self.stream.parts.count
        if target.shape[0] != self.stream.out - self.stream.text:
            raise ValueError("the target is not of the text's size")
        with nogil:
            translate(&target[0], self.stream.text, target.shape[0], self.bytes_of)
            for place in range(count):
                parts[place].checksum = checksum(&target[start], parts[place].size)
                start += parts[place].size
        return [
            (part.checksum, part.size, (part.trailer_checksum, part.trailer_size) if part.is_ended else None)
            for part in parts[:count]
        ]
