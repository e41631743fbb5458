"""The text while an index is built: as the file will hold it, and as symbols for sorting."""

from libc.stdint cimport UINT32_MAX, uint8_t, uint64_t

from mapper.core.intrinsics cimport multiply_high
from mapper.core.vector cimport Vector, append, release
from mapper.index.bits cimport scramble
from mapper.index.buffers cimport address_of
from mapper.index.mirror cimport SPACER, converted_symbol
from mapper.index.text cimport FETCH_OVERRUN, RUN_MAP_SHIFT, expand_bases
from mapper.index.view cimport Run

from mapper.index.layout import TEXT_PADDING, numbers_size


cdef enum:
    BASE_SYMBOLS = 0x03020100

SYMBOLS_OVERRUN = FETCH_OVERRUN


cdef class Text:
    cdef readonly uint64_t length
    cdef readonly bytearray contents  # the file's section
    cdef public bint converted  # whether the symbols for sorting are those of a bisulfite index
    cdef bint packed
    cdef uint64_t symbol_count
    cdef uint8_t encoding[256]
    cdef Vector runs

    def __cinit__(self, alphabet):
        self.contents = bytearray(TEXT_PADDING)
        self.packed = alphabet.name == "dna"
        self.symbol_count = alphabet.size
        self.encoding = list(alphabet.encoding)

    def __dealloc__(self):
        release(&self.runs)

    cdef inline uint8_t stand_in(self, uint64_t position) noexcept nogil:
        """Random symbols, since a long run of any one would be a repeat to every search that met it."""
        return multiply_high(scramble(scramble(position + 1)), self.symbol_count)

    cdef int note_ambiguous(self, uint64_t position, uint8_t letter) except -1:
        cdef Run* last
        if self.runs.count:
            last = <Run*>self.runs.data + self.runs.count - 1
            if last.start + last.length == position and last.letter == letter and last.length < UINT32_MAX:
                last.length += 1
                return 0
        (<Run*>append(&self.runs, sizeof(Run)))[0] = Run(position, 1, letter)
        return 0

    def extend(self, bytes letters not None):
        """Add letters that are in the alphabet's own spelling."""
        cdef uint64_t position = self.length, end = position + len(letters)
        cdef uint8_t letter, symbol
        cdef bint packed = self.packed
        if packed:
            self.contents += bytes((end + 3) // 4 - (position + 3) // 4)
        else:
            self.contents[position:position] = letters
        cdef uint8_t* text = self.contents
        for letter in letters:
            symbol = self.encoding[letter]
            if symbol >= self.symbol_count:
                self.note_ambiguous(position, letter)
                symbol = self.stand_in(position)
            if packed:
                text[position >> 2] |= symbol << 2 * (position & 3)
            position += 1
        self.length = end

    @property
    def run_count(self):
        return self.runs.count

    def run_table(self):
        return self.runs.data[:self.runs.count * sizeof(Run)] if self.runs.count else b""

    def run_map(self):
        cdef bytearray bits = bytearray(numbers_size(self.length >> RUN_MAP_SHIFT, 1))
        cdef uint64_t number, stretch, last
        cdef Run run
        for number in range(self.runs.count):
            run = (<Run*>self.runs.data)[number]
            last = (run.start + run.length - 1) >> RUN_MAP_SHIFT
            for stretch in range(run.start >> RUN_MAP_SHIFT, last + 1):
                bits[stretch >> 3] |= 1 << (stretch & 7)
        return bits

    def read_symbols(self, uint64_t start, uint64_t stop, bint reverse, buffer):
        """Write a stretch of the indexed text, or of its reverse, a byte a symbol."""
        cdef uint64_t length = self.length, indexed_length = 2 * length + SPACER if self.converted else length
        if not start <= stop <= indexed_length:
            raise IndexError("the stretch is not within the text")
        cdef uint64_t count = stop - start, place
        cdef uint8_t* out = address_of(buffer, count + FETCH_OVERRUN)
        cdef const uint8_t* text = self.contents
        if reverse:
            start = indexed_length - stop
        with nogil:
            if self.converted:
                for place in range(count):
                    out[place] = converted_symbol(text, length, start + place)
            elif self.packed:
                expand_bases(text, start, count, BASE_SYMBOLS, out)
            else:
                for place in range(count):
                    out[place] = self.encoding[text[start + place]]
                    if out[place] >= self.symbol_count:
                        out[place] = self.stand_in(start + place)
            if reverse:
                for place in range(count // 2):
                    out[place], out[count - 1 - place] = out[count - 1 - place], out[place]
