"""Find where one record of FASTQ or FASTA, and each of its parts, ends. Only line ends are looked for."""

from libc.stdint cimport uint32_t
from libc.string cimport memcmp, memset

from mapper.core.batch cimport MAX_READ_LENGTH
from mapper.input.characters cimport find_line_end


cdef enum:
    MAX_RECORD_SIZE = 1 << 20

cdef enum Layout:
    FASTQ
    FASTA
    LISTED  # from BAM or memory, four lines each: the header, the bases, its marks and number, any qualities

cdef enum:  # the marks of a listed record, which make one letter
    FROM_BAM = 0x40
    FAILED_CHECKS = 0x1
    OPENS_PAIR = 0x2  # its mate comes next
    MET_LATE = 0x4  # its mate was so far off in the file that it was set aside

cdef struct Extent:  # of text within a record; that of wrapped lines includes their line ends
    uint32_t start
    uint32_t size

cdef struct Record:
    Extent header  # without the `@` or `>`
    Extent bases
    Extent qualities
    uint32_t length  # in bases
    uint32_t start  # in its buffer
    uint32_t size  # the next record starts this far on
    uint32_t marks

cdef enum Outcome:
    FOUND
    NOTHING_LEFT
    INCOMPLETE  # the text ends within the record, and more may come
    CUT_SHORT
    NO_HEADER
    NO_SEPARATOR
    UNEQUAL_LENGTHS
    READ_TOO_LONG
    RECORD_TOO_LONG

cdef struct Lines:  # a walk over the lines of one record
    const char* origin
    const char* position
    const char* end  # a line feed stands here, to stop every search
    bint is_final  # no text will follow `end`


cdef inline bint is_line_end(char byte) noexcept nogil:
    return byte == c"\n" or byte == c"\r"


cdef inline bint is_blank(char byte) noexcept nogil:
    return byte == c" " or byte == c"\t"


cdef inline bint take_line(Lines* lines, Extent* line) noexcept nogil:
    """Step over the next line, if it is whole. It may be empty; trailing blanks are left out."""
    cdef const char* start = lines.position
    cdef const char* stop = find_line_end(start)
    if stop == lines.end and (start == stop or not lines.is_final):
        return False
    lines.position = stop + (stop < lines.end)
    while stop > start and is_blank((stop - 1)[0]):
        stop -= 1
    line[0] = Extent(start - lines.origin, stop - start)
    return True


cdef inline bint take_filled_line(Lines* lines, Extent* line) noexcept nogil:
    """Blank lines count for nothing, which also makes CRLF, CR and LF alike."""
    while take_line(lines, line):
        if line.size:
            return True
    return False


cdef inline char first_byte(const Lines* lines, Extent line) noexcept nogil:
    return lines.origin[line.start]


cdef inline void extend_over(Extent* extent, Extent line) noexcept nogil:
    if extent.size == 0:
        extent.start = line.start
    extent.size = line.start + line.size - extent.start


cdef inline Outcome ran_out(const Lines* lines) noexcept nogil:
    return CUT_SHORT if lines.is_final else INCOMPLETE


cdef inline Outcome scan_header(Lines* lines, Record* record, char mark) noexcept nogil:
    cdef Extent line
    if not take_filled_line(lines, &line):
        return NOTHING_LEFT if lines.is_final else INCOMPLETE
    if line.size > 3 and memcmp(lines.origin + line.start, b"\xef\xbb\xbf", 3) == 0:
        line = Extent(line.start + 3, line.size - 3)  # the byte-order mark of a file joined to another
    if first_byte(lines, line) != mark:
        return NO_HEADER
    record.header = Extent(line.start + 1, line.size - 1)
    return FOUND


cdef inline Outcome add_bases(Record* record, Extent line) noexcept nogil:
    extend_over(&record.bases, line)
    record.length += line.size
    return READ_TOO_LONG if record.length > MAX_READ_LENGTH else FOUND


cdef inline Outcome scan_qualities(Lines* lines, Record* record) noexcept nogil:
    """Wrapped qualities end when there is one for each base, since any line of them may begin with `@`."""
    cdef Extent line
    cdef uint32_t count = 0, width = 0
    cdef bint saw_header_mark = False, is_ragged = False
    while count < record.length:
        if not take_filled_line(lines, &line):
            return ran_out(lines)
        count += line.size
        width = width or line.size
        is_ragged |= line.size != width and count < record.length
        saw_header_mark |= first_byte(lines, line) == c"@"
        if first_byte(lines, line) == c"+" and saw_header_mark and is_ragged:
            return UNEQUAL_LENGTHS  # too few qualities must not swallow a record that happens to fit
        extend_over(&record.qualities, line)
    return FOUND if count == record.length else UNEQUAL_LENGTHS


cdef inline Outcome scan_fastq(Lines* lines, Record* record) noexcept nogil:
    cdef Extent line
    while take_filled_line(lines, &line):
        if first_byte(lines, line) == c"+":
            return scan_qualities(lines, record)
        if first_byte(lines, line) == c"@":
            return NO_SEPARATOR
        if add_bases(record, line) != FOUND:
            return READ_TOO_LONG
    return ran_out(lines)


cdef inline Outcome scan_fasta(Lines* lines, Record* record) noexcept nogil:
    cdef Extent line
    while lines.position[0] != c">":
        if not take_line(lines, &line):
            return FOUND if lines.is_final else INCOMPLETE
        if line.size and add_bases(record, line) != FOUND:
            return READ_TOO_LONG
    return FOUND


cdef inline Outcome scan_listed(Lines* lines, Record* record) noexcept nogil:
    cdef Extent bases, marks
    if not (take_line(lines, &bases) and take_line(lines, &marks) and take_line(lines, &record.qualities)):
        return ran_out(lines)
    record.marks = first_byte(lines, marks)
    if record.qualities.size not in (0, bases.size):
        return UNEQUAL_LENGTHS
    return add_bases(record, bases)


cdef inline const char* listed_number(const char* origin, const Record* record) noexcept nogil:
    """The digits of the record's number in its BAM: after the bases, a line feed and the marks."""
    return origin + record.bases.start + record.bases.size + 2


cdef inline Outcome scan_record(Lines* lines, Record* record, Layout layout) noexcept nogil:
    """The outcome depends on nothing before `lines.position`."""
    lines.origin = lines.position
    memset(record, 0, sizeof(Record))
    cdef Outcome outcome = scan_header(lines, record, c">" if layout == FASTA else c"@")
    if outcome == FOUND and layout == FASTQ:
        outcome = scan_fastq(lines, record)
    elif outcome == FOUND:
        outcome = scan_fasta(lines, record) if layout == FASTA else scan_listed(lines, record)
    record.size = lines.position - lines.origin
    if (lines.end - lines.origin if outcome == INCOMPLETE else record.size) > MAX_RECORD_SIZE:
        return RECORD_TOO_LONG
    return outcome
