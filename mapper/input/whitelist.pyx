"""Read a list of barcodes: one on each line, all of one length."""

from libc.stdint cimport uint64_t

from mapper.core.barcodes cimport LONGEST_LISTED, NO_BASE, base_code, without_group
from mapper.core.vector cimport Vector, append_word, release
from mapper.input.fastx cimport is_line_end

from mapper.core.errors import EprmapError, quoted
from mapper.input.sources import SourceError, pieces_of
from mapper.input.streams import open_streams


cdef enum:
    LONGEST_LINE = 1000
    MOST_BARCODES = 100_000_000


cdef inline bint is_padding(char letter) noexcept:
    """What a spreadsheet puts around a lone column."""
    return letter in b" \t\",;"


cdef class Lines:
    cdef Vector codes  # of uint64_t
    cdef size_t length, number
    cdef bint follows_return

    def __dealloc__(self):
        release(&self.codes)

    cdef int add_barcode(self, const char* text, size_t size) except -1:
        cdef size_t place, length = without_group(text, size)
        cdef uint64_t code = 0
        for place in range(length):
            if base_code(text[place]) == NO_BASE:
                raise SourceError(f"{quoted(text[:size])} is not a barcode of A, C, G and T alone on a line")
            code = code << 2 | base_code(text[place])
        if length > LONGEST_LISTED:
            raise SourceError(f"{quoted(text[:size])} has more than the limit of {<int>LONGEST_LISTED} bases")
        if self.codes.count and length != self.length:
            raise SourceError(f"{quoted(text[:size])} has {length} bases, and those before it {self.length}")
        if self.codes.count == MOST_BARCODES:
            raise SourceError(f"there are more than the limit of {<int>MOST_BARCODES:,} barcodes")
        self.length = length
        return append_word(&self.codes, code)

    cdef int add_line(self, const char* start, const char* end) except -1:
        while start < end and is_padding(start[0]):
            start += 1
        while start < end and is_padding((end - 1)[0]):
            end -= 1
        return 0 if start == end or start[0] == c"#" else self.add_barcode(start, end - start)

    cdef bytes add_text(self, bytes text):
        """Gives back the last line, which is unfinished."""
        cdef const char* letters = text
        cdef size_t place, start = 0
        for place in range(<size_t>len(text)):
            if is_line_end(letters[place]):
                self.add_line(letters + start, letters + place)
                self.number += not (self.follows_return and letters[place] == c"\n")
                start = place + 1
            elif place - start >= LONGEST_LINE:
                raise SourceError(f"has more than the limit of {<int>LONGEST_LINE:,} characters")
            self.follows_return = letters[place] == c"\r"
        return text[start:]


def read_whitelist(path):
    """The length of the barcodes, and each as a word with two bits for a base, the last one lowest."""
    cdef Lines lines = Lines()
    cdef bytes rest = b""
    with open_streams([path]) as (stream,):
        if stream.kind and stream.kind != "empty":
            raise stream.wrong_kind("a list of barcodes")
        try:
            for piece in pieces_of(stream.content):
                rest = lines.add_text(rest + piece)
            lines.add_text(rest + b"\n")
        except SourceError as cause:
            raise EprmapError(f"{stream.label}: line {lines.number + 1}: {cause}") from None
    if lines.codes.count == 0:
        raise EprmapError(f"{stream.label}: lists no barcode")
    return lines.length, memoryview(lines.codes.data[: lines.codes.count * sizeof(uint64_t)]).cast("Q")
