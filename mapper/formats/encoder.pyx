"""Alignments become SAM text or BAM records, a block at a time and without the GIL."""

from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memchr, memcpy

from mapper.align.batch cimport (
    ABSENT,
    CIGAR_DELETION,
    CIGAR_MASK,
    CIGAR_MATCH,
    CIGAR_SHIFT,
    MAX_READ_LENGTH,
    SECONDARY,
    SUPPLEMENTARY,
    Alignment,
    Alignments,
    Read,
    ReadBatch,
)
from mapper.formats.fields cimport (
    begin_tag,
    end_text_tag,
    put_binary,
    put_cigar_text,
    put_count_tag,
    put_integer_tag,
    put_letter,
    put_number,
    put_parsed_tag,
    put_signed,
)
from mapper.formats.lending cimport Block, Lender
from mapper.formats.placement cimport (
    Piece,
    Place,
    cigar_of,
    flags_of,
    is_mapped,
    mate_of,
    place_of,
    reference_span,
    template_length,
    view_piece,
)
from mapper.formats.sequence cimport (
    LANE,
    duplicate_score,
    mismatches_in_lane,
    put_binary_qualities,
    put_bytes,
    put_packed_bases,
    reverse_before,
    reverse_complement_before,
)
from mapper.index.stored cimport Index, StoredIndex
from mapper.index.text cimport fetch_letters, prefetch_text
from mapper.native.intrinsics cimport trailing_zeros
from mapper.native.vector cimport Vector, release, reserve


cdef enum:
    BLOCK_SIZE = 1_000_000  # small enough to stay in cache, large enough to take the GIL seldom
    PREFETCH_DISTANCE = 8  # records
    FIXED_ROOM = 512  # for a record's numbers, separators and tag names, and the overrun of a lane
    OPERATION_ROOM = 16  # for an operation in a CIGAR and in MD
    UNPLACED_BIN = 4680

cdef struct Names:  # of all contigs
    const char* letters
    const size_t* starts
    size_t longest

cdef struct Context:  # what is the same for every record
    const Index* index
    Names names
    const char* read_group
    size_t read_group_length
    bint binary
    Vector scratch
    char[MAX_READ_LENGTH + 2 * LANE] reversed_bases
    char[MAX_READ_LENGTH + 2 * LANE] reversed_qualities

cdef struct Record:
    const Piece* piece
    const Alignment* item
    const Alignment* mate  # or NULL
    const Read* read
    const char* bases  # along the forward strand, as are the qualities
    const char* qualities
    uint32_t cigar_count
    uint32_t span
    uint32_t mapq
    Place place
    Place mate_place
    const Alignment* first_part  # of a chimeric read, to `last_part`; else both are `item`
    const Alignment* last_part


cdef inline void find_parts(Record* record) noexcept nogil:
    cdef const Alignment* end = record.piece.items + record.piece.count
    record.first_part = record.last_part = record.item
    if record.item.role == SECONDARY:
        return
    while record.first_part.role == SUPPLEMENTARY and record.first_part > record.piece.items:
        record.first_part -= 1
    while record.last_part + 1 < end and record.last_part[1].role == SUPPLEMENTARY:
        record.last_part += 1


cdef inline void describe(Context* context, const Piece* piece, const Alignment* item,
                          Record* record) noexcept nogil:
    cdef const Read* read = &piece.reads[item.read]
    cdef bint mapped = is_mapped(item)
    record.piece, record.item, record.mate, record.read = piece, item, mate_of(piece, item), read
    record.place, record.mate_place = place_of(piece, item), place_of(piece, record.mate)
    record.cigar_count = item.cigar_count if mapped else 0
    record.span = reference_span(piece, item) if mapped else 0
    record.mapq = item.mapq if mapped else 0
    record.bases, record.qualities = read.bases, read.qualities
    find_parts(record)
    if mapped and item.reverse:
        record.bases = reverse_complement_before(
            context.reversed_bases + MAX_READ_LENGTH + LANE, read.bases, read.length)
        if read.qualities != NULL:
            record.qualities = reverse_before(
                context.reversed_qualities + MAX_READ_LENGTH + LANE, read.qualities, read.length)


cdef inline size_t room_for(const Context* context, const Record* record) noexcept nogil:
    """No less than the record's size in either format."""
    cdef const Read* read = record.read
    cdef const Alignment* part = record.first_part
    cdef size_t room = read.name_length + 2 * (read.length + read.tags_length + record.span)
    room += context.read_group_length
    if is_mapped(record.mate):
        room += OPERATION_ROOM * record.mate.cigar_count
    while part <= record.last_part:
        room += FIXED_ROOM + 2 * context.names.longest
        room += OPERATION_ROOM * part.cigar_count if is_mapped(part) else 0
        part += 1
    return room


cdef inline uint64_t text_position(const Index* index, const Alignment* item) noexcept nogil:
    return index.contig_starts[item.contig] + item.position


cdef inline char* put_contig(char* out, const Names* names, int contig) noexcept nogil:
    if contig == ABSENT:
        return put_letter(out, c'*')
    cdef size_t start = names.starts[contig]
    return put_bytes(out, names.letters + start, names.starts[contig + 1] - start)


cdef inline char* put_mismatches(char* out, const char* bases, const char* reference, uint32_t length,
                                 const char** run_start) noexcept nogil:
    """MD for one stretch without gaps. `run_start` is where, in the reference, the open run began."""
    cdef const char* mismatch
    cdef uint32_t mismatches, done = 0
    while done < length:
        mismatches = mismatches_in_lane(bases + done, reference + done)
        mismatches &= (1ULL << min(length - done, <uint32_t>LANE)) - 1
        while mismatches:
            mismatch = reference + done + trailing_zeros(mismatches)
            out = put_letter(put_number(out, mismatch - run_start[0]), mismatch[0])
            run_start[0] = mismatch + 1
            mismatches &= mismatches - 1
        done += LANE
    return out


cdef inline char* put_differences(char* out, Context* context, const Record* record) except NULL nogil:
    """The value of MD."""
    if record.item.errors == 0:
        return put_number(out, record.span)
    cdef char* reference = <char*>reserve(&context.scratch, record.span + 2 * LANE)
    cdef const char* run_start = reference
    cdef const char* bases = record.bases
    cdef const uint32_t* cigar = cigar_of(record.piece, record.item)
    cdef uint32_t place, length, operation
    fetch_letters(context.index, text_position(context.index, record.item), record.span, reference)
    for place in range(record.cigar_count):
        length, operation = cigar[place] >> CIGAR_SHIFT, cigar[place] & CIGAR_MASK
        if operation == CIGAR_MATCH:
            out = put_mismatches(out, bases, reference, length, &run_start)
            reference += length
            bases += length
        elif operation == CIGAR_DELETION:
            out = put_bytes(put_letter(put_number(out, reference - run_start), c'^'), reference, length)
            reference += length
            run_start = reference
        else:
            bases += length
    return put_number(out, reference - run_start)


cdef char* put_other_parts(char* out, const Context* context, const Record* record) noexcept nogil:
    """The value of SA, the primary alignment first."""
    cdef const Alignment* part = record.first_part
    while part <= record.last_part:
        if part != record.item:
            out = put_letter(put_contig(out, &context.names, part.contig), c',')
            out = put_letter(put_number(out, part.position + 1), c',')
            out = put_letter(put_letter(out, c'-' if part.reverse else c'+'), c',')
            out = put_letter(put_cigar_text(out, cigar_of(record.piece, part), part.cigar_count), c',')
            out = put_letter(put_number(out, part.mapq), c',')
            out = put_letter(put_number(out, part.errors), c';')
        part += 1
    return out


cdef inline char* put_alignment_tags(char* out, Context* context, const Record* record) except NULL nogil:
    cdef const Alignment* item = record.item
    cdef bint binary = context.binary
    out = put_count_tag(out, b"NM", item.errors, binary)
    out = end_text_tag(put_differences(begin_tag(out, b"MD", c'Z', binary), context, record), binary)
    out = put_integer_tag(out, b"AS", item.score, binary)
    if item.other_score != ABSENT:
        out = put_integer_tag(out, b"XS", item.other_score, binary)
    out = put_count_tag(out, b"X0", item.best_hits, binary)
    out = put_count_tag(out, b"NH", item.record_count, binary)
    if record.first_part != record.last_part:
        out = end_text_tag(put_other_parts(begin_tag(out, b"SA", c'Z', binary), context, record), binary)
    return out


cdef inline char* put_mate_tags(char* out, const Record* record, bint binary) noexcept nogil:
    cdef const Read* mate_read = &record.piece.reads[record.item.read ^ 1]
    if is_mapped(record.mate):
        out = begin_tag(out, b"MC", c'Z', binary)
        out = put_cigar_text(out, cigar_of(record.piece, record.mate), record.mate.cigar_count)
        out = put_count_tag(end_text_tag(out, binary), b"MQ", record.mate.mapq, binary)
    return put_count_tag(out, b"ms", duplicate_score(mate_read.qualities, mate_read.length), binary)


cdef char* put_binary_copies(char* out, Context* context, const Read* read) except NULL nogil:
    # In a copy that ends in a tab, the C library cannot parse a number past the last field.
    cdef char* tab = <char*>reserve(&context.scratch, read.tags_length + 2)
    cdef char* end = tab + read.tags_length
    cdef char* next_tab
    memcpy(tab, read.tags, read.tags_length)
    end[0], end[1] = c'\t', 0
    while tab < end:
        next_tab = <char*>memchr(tab + 1, c'\t', end - tab)
        out = put_parsed_tag(out, tab + 1, next_tab - tab - 1)
        tab = next_tab
    return out


cdef inline char* put_copied_tags(char* out, Context* context, const Read* read) except NULL nogil:
    if context.binary:
        return put_binary_copies(out, context, read)
    memcpy(out, read.tags, read.tags_length)
    return out + read.tags_length


cdef inline char* put_tags(char* out, Context* context, const Record* record) except NULL nogil:
    if is_mapped(record.item):
        out = put_alignment_tags(out, context, record)
    out = put_count_tag(out, b"XK", record.item.searched_errors, context.binary)
    if record.piece.paired:
        out = put_mate_tags(out, record, context.binary)
    if context.read_group_length:
        out = begin_tag(out, b"RG", c'Z', context.binary)
        out = end_text_tag(put_bytes(out, context.read_group, context.read_group_length), context.binary)
    if record.read.tags_length:
        out = put_copied_tags(out, context, record.read)
    return out


cdef inline char* put_text_or_star(char* out, const char* text, size_t length) noexcept nogil:
    return put_letter(out, c'*') if text == NULL or length == 0 else put_bytes(out, text, length)


cdef inline char* put_sam_fields(char* out, const Context* context, const Record* record) noexcept nogil:
    cdef const Read* read = record.read
    out = put_letter(put_bytes(out, read.name, read.name_length), c'\t')
    out = put_letter(put_number(out, flags_of(record.piece, record.item)), c'\t')
    out = put_letter(put_contig(out, &context.names, record.place.contig), c'\t')
    out = put_letter(put_number(out, record.place.position + 1), c'\t')
    out = put_letter(put_number(out, record.mapq), c'\t')
    if record.cigar_count:
        out = put_cigar_text(out, cigar_of(record.piece, record.item), record.cigar_count)
    else:
        out = put_letter(out, c'*')
    out = put_letter(out, c'\t')
    if record.mate_place.contig == record.place.contig != ABSENT:
        out = put_letter(out, c'=')
    else:
        out = put_contig(out, &context.names, record.mate_place.contig)
    out = put_letter(put_number(put_letter(out, c'\t'), record.mate_place.position + 1), c'\t')
    out = put_letter(put_signed(out, template_length(record.piece, record.item)), c'\t')
    out = put_letter(put_text_or_star(out, record.bases, read.length), c'\t')
    return put_text_or_star(out, record.qualities, read.length)


cdef inline uint32_t index_bin(int64_t start, uint32_t span) noexcept nogil:
    """The smallest bin of a BAI that holds the stretch. Bins begin at 2^14 bases, and grow eightfold."""
    cdef int64_t last = start + max(span, 1u) - 1
    cdef uint32_t first_of_level = UNPLACED_BIN + 1
    cdef int shift = 14
    if start == ABSENT:
        return UNPLACED_BIN
    while first_of_level and start >> shift != last >> shift:
        first_of_level >>= 3
        shift += 3
    return first_of_level + (start >> shift) if first_of_level else 0


cdef inline char* put_bam_fields(char* out, const Record* record) noexcept nogil:
    cdef const Read* read = record.read
    out = put_binary(out, record.place.contig, 4)
    out = put_binary(out, record.place.position, 4)
    out = put_binary(out, read.name_length + 1, 1)
    out = put_binary(out, record.mapq, 1)
    out = put_binary(out, index_bin(record.place.position, record.span), 2)
    out = put_binary(out, record.cigar_count, 2)
    out = put_binary(out, flags_of(record.piece, record.item), 2)
    out = put_binary(out, read.length, 4)
    out = put_binary(out, record.mate_place.contig, 4)
    out = put_binary(out, record.mate_place.position, 4)
    out = put_binary(out, template_length(record.piece, record.item), 4)
    out = put_letter(put_bytes(out, read.name, read.name_length), 0)
    cdef uint32_t place
    for place in range(record.cigar_count):
        out = put_binary(out, cigar_of(record.piece, record.item)[place], 4)
    out = put_packed_bases(out, record.bases, read.length)
    return put_binary_qualities(out, record.qualities, read.length)


cdef inline int append_record(Vector* block, Context* context, const Record* record) except -1 nogil:
    cdef char* start = <char*>reserve(block, block.count + room_for(context, record)) + block.count
    cdef uint32_t size
    cdef char* out
    if context.binary:
        out = put_tags(put_bam_fields(start + sizeof(size), record), context, record)
        size = out - start - sizeof(size)
        memcpy(start, &size, sizeof(size))
    else:
        out = put_letter(put_tags(put_sam_fields(start, context, record), context, record), c'\n')
    block.count += out - start
    return 0


cdef inline void prefetch_reference(const Index* index, const Piece* piece, size_t place) noexcept nogil:
    cdef const Alignment* item = &piece.items[place]
    if place < piece.count and is_mapped(item) and item.errors:
        prefetch_text(index, text_position(index, item), reference_span(piece, item))


cdef Py_ssize_t fill_block(
    Vector* block, size_t size, Context* context, const Piece* piece, size_t place
) except -1 nogil:
    """Encode the records from `place` until the block is full, and return the first one left."""
    cdef Record record
    while place < piece.count and block.count < size:
        prefetch_reference(context.index, piece, place + PREFETCH_DISTANCE)
        if not piece.items[place].context_only:
            describe(context, piece, &piece.items[place], &record)
            append_record(block, context, &record)
        place += 1
    return place


cdef class Encoder:
    """Encodes for one thread: BAM records if `binary`, else SAM text. `read_group` is an ID."""

    cdef Context context
    cdef Vector name_starts
    cdef Lender lender
    cdef size_t block_size
    cdef tuple storage  # keeps alive what the context points into

    def __cinit__(self, StoredIndex index not None, bint binary, str read_group=None, size_t growth=1):
        cdef list names = [name.encode() for name in index.names]
        cdef bytes letters = b"".join(names) + bytes(LANE)
        cdef bytes group = (read_group or "").encode() + bytes(LANE)
        cdef size_t* starts = <size_t*>reserve(&self.name_starts, (len(names) + 1) * sizeof(size_t))
        cdef Py_ssize_t contig
        starts[0] = 0
        for contig in range(len(names)):
            starts[contig + 1] = starts[contig] + len(names[contig])
        self.context.index = &index.view
        self.context.names = Names(letters, starts, max(map(len, names)))
        self.context.read_group = group
        self.context.read_group_length = len(group) - LANE
        self.context.binary = binary
        self.lender = Lender()
        self.block_size = BLOCK_SIZE * max(growth, <size_t>1)
        self.storage = index, letters, group

    def __dealloc__(self):
        release(&self.name_starts)
        release(&self.context.scratch)

    def encode(self, ReadBatch batch not None, Alignments alignments not None):
        """Yield the records in blocks of bounded size."""
        cdef Piece piece = view_piece(batch, alignments)
        cdef size_t place = 0
        cdef Block block
        while place < piece.count:
            block = self.lender.free_block(self.block_size)
            with nogil:
                place = fill_block(&block.content, self.block_size, &self.context, &piece, place)
            yield memoryview(block)
